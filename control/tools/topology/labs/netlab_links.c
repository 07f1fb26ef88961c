/* netlab's links: first each notation becomes a list of interfaces, and then those become arcs. */
#include "control/tools/topology/labs/netlab.h"

#include "control/tools/topology/attributes.h"
#include "shared/base/memory.h"

#include <stdio.h>
#include <string.h>

#define NAME_SIZE (2 * TOPOLOGY_MAX_NAME + 2)

/* A link's settings, and those of the groups of links around it. */
struct settings {
    const struct yaml *map;
    const struct settings *outer;
};

enum protocol {
    ISIS,
    OSPF,
    PROTOCOLS
};

struct interface {
    uint32_t node;
    const struct yaml *own; /* its settings, or NULL */
    const struct yaml *costs[PROTOCOLS], *bandwidth, *level;
    bool shut;
};

struct netlab_link {
    size_t first, count; /* of interfaces */
    unsigned line;
    const char *name;
    bool is_lan;
};

struct reader {
    struct netlab *netlab;
    struct yaml_file *file;
    struct draft *draft;
    const char *prefix;
    bool in_overlay;
    struct interface *interfaces;
    size_t interface_count, interface_capacity;
    struct netlab_link *links;
    size_t link_count, link_capacity;
    struct tally stubs, disabled, no_igp, overlays, strangers;
    size_t given[PROTOCOLS]; /* how many interfaces have a cost */
};

static uint32_t find_node(const struct reader *reader, const char *name, size_t length)
{
    char whole[NAME_SIZE];
    if (length > TOPOLOGY_MAX_NAME)
        return NO_NAME;
    snprintf(whole, sizeof(whole), "%s%.*s", reader->prefix, (int)length, name);
    return name_index_find(&reader->draft->ids, whole);
}

static bool add_interface(struct reader *reader, const struct yaml *where, uint32_t node,
                          const struct yaml *own)
{
    APPEND(reader->interfaces, reader->interface_count, reader->interface_capacity,
           (struct interface){.node = node, .own = own});
    return yaml_spend(reader->file, where, 1);
}

static bool add_named(struct reader *reader, const struct yaml *where, const char *name,
                      const struct yaml *own)
{
    char whole[NAME_SIZE];
    uint32_t node;
    snprintf(whole, sizeof(whole), "%s%.256s", reader->prefix, name);
    return lab_find(reader->netlab->lab, where, whole, &node) &&
           add_interface(reader, where, node, own);
}

/* "a-b", "a - b" or "a-b-c". A hyphen belongs to a name only if the name needs it. */
static bool split_names(struct reader *reader, const struct yaml *link)
{
    for (const char *at = link->text; *(at += strspn(at, " "));) {
        uint32_t node = NO_NAME;
        size_t length = 0;
        do {
            length += (length != 0) + strcspn(at + length + (length != 0), "-");
            size_t trimmed = length;
            while (trimmed && at[trimmed - 1] == ' ')
                trimmed--;
            node = find_node(reader, at, trimmed);
        } while (node == NO_NAME && length && at[length] && length <= TOPOLOGY_MAX_NAME);
        if (node == NO_NAME) {
            char name[TOPOLOGY_MAX_NAME + 1];
            snprintf(name, sizeof(name), "%.*s", (int)strcspn(at + 1, "-") + 1, at);
            return add_named(reader, link, name, NULL);
        }
        if (!add_interface(reader, link, node, NULL))
            return false;
        at += length + (at[length] != '\0');
    }
    return true;
}

static bool read_interface_list(struct reader *reader, const struct yaml *list)
{
    if (list->kind != YAML_LIST)
        return yaml_fail(reader->file, list, "interfaces must be a list");
    YAML_FOREACH(item, list)
    {
        const char *name =
            item->kind == YAML_TEXT ? item->text : yaml_text(reader->file, item, "node");
        if (!name)
            return yaml_fail(reader->file, item, "an interface is a node's name, or has a node");
        if (!add_named(reader, item, name, item))
            return false;
    }
    return true;
}

static bool is_link_attribute(const struct reader *reader, const char *key)
{
    static const char *const known[] = {
        "bfd",  "bgp",  "clab", "dhcp",    "eigrp",  "evpn", "firewall", "gateway", "graph",
        "isis", "lag",  "mpls", "libvirt", "ospf",   "pool", "prefix",   "ra",      "ripv2",
        "role", "sr",   "srv6", "routing", "stp",    "tc",   "tunnel",   "type",    "vlan",
        "vrf",  "name", "d2",   "vxlan",   "bridge", "mtu",  "group",    NULL};
    const struct yaml *declared =
        yaml_at(reader->file, reader->netlab->top, "defaults.attributes.link");
    return *key == '_' || is_one_of(key, known) || yaml_get(reader->file, declared, key);
}

/* In a map, nodes and attributes stand side by side, so a mistyped node passes for an attribute. */
static bool read_interface_keys(struct reader *reader, const struct yaml *link)
{
    const struct yaml *stranger = NULL;
    size_t count = 0;
    YAML_FOREACH(item, link)
    {
        uint32_t node = find_node(reader, item->key, strlen(item->key));
        count += node != NO_NAME;
        if (node != NO_NAME && !add_interface(reader, item, node, item))
            return false;
        if (node != NO_NAME || item->kind == YAML_TEXT || item->kind == YAML_LIST ||
            is_link_attribute(reader, item->key))
            continue;
        if (item->kind == YAML_NULL)
            return add_named(reader, item, item->key, NULL);
        stranger = item;
    }
    if (stranger && count < 2)
        return add_named(reader, stranger, stranger->key, NULL);
    if (stranger)
        tally_add(&reader->strangers, stranger->line, stranger->key);
    return true;
}

static bool read_interfaces(struct reader *reader, const struct yaml *link)
{
    const struct yaml *list = yaml_get(reader->file, link, "interfaces");
    if (link->kind == YAML_TEXT)
        return split_names(reader, link);
    if (link->kind == YAML_LIST || list)
        return read_interface_list(reader, list ? list : link);
    return read_interface_keys(reader, link);
}

static const struct yaml *look_up(const struct reader *reader, const struct settings *settings,
                                  const char *path)
{
    for (; settings; settings = settings->outer) {
        const struct yaml *value = yaml_at(reader->file, settings->map, path);
        if (value && value->kind != YAML_NULL)
            return value;
    }
    return NULL;
}

static bool says(const struct reader *reader, const struct settings *settings, const char *path,
                 const char *text)
{
    const struct yaml *value = look_up(reader, settings, path);
    return value && strcasecmp(value->text, text) == 0;
}

static bool lacks_igp(const struct reader *reader, const struct settings *settings)
{
    const struct yaml *modules = yaml_get(reader->file, reader->netlab->top, "module");
    bool isis =
        says(reader, settings, "isis", "false") || says(reader, settings, "isis.passive", "true");
    bool ospf =
        says(reader, settings, "ospf", "false") || says(reader, settings, "ospf.passive", "true");
    size_t looked = 0;
    for (const struct yaml *name = yaml_first(modules); name && looked++ < 32; name = name->next)
        ospf &= strcmp(name->text, "isis") != 0;
    return isis || ospf || says(reader, settings, "role", "external") ||
           says(reader, settings, "role", "passive") || says(reader, settings, "prefix", "false");
}

static bool take_settings(struct reader *reader, struct interface *interface,
                          const struct settings *settings)
{
    const struct yaml *metric = look_up(reader, settings, "isis.metric");
    interface->costs[ISIS] = metric ? metric : look_up(reader, settings, "isis.cost");
    interface->costs[OSPF] = look_up(reader, settings, "ospf.cost");
    interface->bandwidth = look_up(reader, settings, "bandwidth");
    interface->level = look_up(reader, settings, "isis.type");
    interface->shut = yaml_true(look_up(reader, settings, "shutdown"));
    if (!interface->costs[OSPF])
        interface->costs[OSPF] =
            yaml_at(reader->file, reader->netlab->nodes[interface->node], "ospf.cost");

    const struct yaml *values[] = {interface->costs[ISIS], interface->costs[OSPF],
                                   interface->bandwidth, interface->level};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        if (values[i] && (values[i]->kind != YAML_TEXT || strnlen(values[i]->text, 64) == 64))
            return yaml_fail(reader->file, values[i], "%s must be one short value", values[i]->key);
        if (!values[i] || i >= PROTOCOLS)
            continue;
        cost_t cost;
        if (!cost_parse(values[i]->text, &cost, reader->draft->error))
            return yaml_fail(reader->file, values[i], "%s", reader->draft->error->text);
        reader->given[i]++;
    }
    return true;
}

/* Makes a link of the interfaces from `first` on. */
static bool add_link(struct reader *reader, size_t first, unsigned line,
                     const struct settings *settings)
{
    struct netlab_link link = {first, reader->interface_count - first, line, NULL,
                               says(reader, settings, "type", "lan")};
    if (link.count < 2) {
        tally_add(&reader->stubs, line, "");
        reader->interface_count = first;
        return true;
    }
    const struct yaml *name = look_up(reader, settings, "name");
    name = name ? name : look_up(reader, settings, "bridge");
    link.name = name && strnlen(name->text, 64) < 64 ? name->text : NULL;

    bool no_igp = false;
    bool overlay = says(reader, settings, "type", "tunnel");
    const char *first_as = NULL;
    for (size_t i = first; i < reader->interface_count; i++) {
        struct interface *interface = &reader->interfaces[i];
        struct settings own = {interface->own, settings};
        if (!take_settings(reader, interface, &own))
            return false;
        const char *as = netlab_setting(reader->netlab, interface->node, "bgp.as");
        if (as && !reader->draft->nodes[interface->node].router.overloaded) {
            first_as = first_as ? first_as : as;
            no_igp |= strncmp(as, first_as, 32) != 0;
        }
        no_igp |= lacks_igp(reader, &own);
        overlay |= look_up(reader, &own, "vrf") || look_up(reader, &own, "vlan");
    }
    if (no_igp)
        tally_add(&reader->no_igp, line, "");
    if (overlay || reader->in_overlay)
        tally_add(&reader->overlays, line, "");
    APPEND(reader->links, reader->link_count, reader->link_capacity, link);
    return true;
}

/* However many members a bundle has, each pair of nodes has one link in it. */
static bool read_bundle(struct reader *reader, const struct yaml *members,
                        const struct settings *settings)
{
    struct pair {
        uint64_t ends;
    };
    struct table seen = TABLE_OF(struct pair, ends);
    bool read = true;
    for (const struct yaml *member = members->first; read && member; member = member->next) {
        size_t first = reader->interface_count;
        read = read_interfaces(reader, member);
        bool added = true;
        if (read && reader->interface_count == first + 2) {
            uint64_t a = reader->interfaces[first].node;
            uint64_t b = reader->interfaces[first + 1].node;
            table_insert(&seen, &(uint64_t){a < b ? a << 32 | b : b << 32 | a}, &added);
        }
        /* The bundle itself may give its nodes settings. */
        for (size_t i = first; i < reader->interface_count; i++) {
            struct interface *interface = &reader->interfaces[i];
            const char *id = reader->draft->nodes[interface->node].id + strlen(reader->prefix);
            const struct yaml *own = yaml_get(reader->file, settings->map, id);
            interface->own = own ? own : interface->own;
        }
        if (added)
            read = read && add_link(reader, first, member->line, settings);
        else
            reader->interface_count = first;
    }
    table_clear(&seen);
    return read;
}

static bool read_links(struct reader *reader, const struct yaml *links,
                       const struct settings *outer);

static bool read_link(struct reader *reader, const struct yaml *link, const struct settings *outer)
{
    struct yaml_file *file = reader->file;
    struct settings settings = {link, outer};
    if (link->kind == YAML_NULL)
        return yaml_fail(file, link, "this link is empty");
    if (yaml_true(yaml_get(file, link, "disable"))) {
        tally_add(&reader->disabled, link->line, "");
        return true;
    }
    const struct yaml *members = yaml_get(file, link, "members");
    if (members && yaml_get(file, link, "group"))
        return read_links(reader, members, &settings);
    const struct yaml *bundled = yaml_at(file, link, "lag.members");
    size_t first = reader->interface_count;
    if (yaml_is(bundled, YAML_LIST) && bundled->first &&
        (bundled->first->kind != YAML_MAP || !yaml_get(file, bundled->first, "ifindex")))
        return read_bundle(reader, bundled, &settings);
    if (!read_interfaces(reader, link))
        return false;
    if (reader->interface_count == first)
        return yaml_fail(file, link, "this link names none of the nodes");
    return add_link(reader, first, link->line, &settings);
}

/* A list of links, a single one as text, or a map that sorts them under headings. */
static bool read_links(struct reader *reader, const struct yaml *links,
                       const struct settings *outer)
{
    if (links->kind == YAML_TEXT)
        return read_link(reader, links, outer);
    if (!netlab_refuse_include(reader->netlab, links))
        return false;
    YAML_FOREACH(item, links)
    if (!(item->key ? read_links(reader, item, outer) : read_link(reader, item, outer)))
        return false;
    return true;
}

static const char *text_or(const struct yaml *value, const char *otherwise)
{
    return value ? value->text : otherwise;
}

static bool hand_both(struct draft *draft, const char *name, const char *out, const char *back)
{
    char reverse[64];
    snprintf(reverse, sizeof(reverse), "reverse_%s", name);
    return draft_link_attribute(draft, name, out) &&
           (strcmp(out, back) == 0 || draft_link_attribute(draft, reverse, back));
}

static bool hand_over(struct reader *reader, const struct interface *near,
                      const struct interface *far)
{
    static const char *const defaults[] = {[ISIS] = "10", [OSPF] = "1"};
    struct draft *draft = reader->draft;
    const char *asked = draft->weight_attribute;
    const char *names[] = {
        [ISIS] = asked && strcmp(asked, "isis.cost") == 0 ? asked : "isis.metric",
        [OSPF] = "ospf.cost",
    };
    for (int i = 0; i < PROTOCOLS; i++)
        if (reader->given[i] && !hand_both(draft, names[i], text_or(near->costs[i], defaults[i]),
                                           text_or(far->costs[i], defaults[i])))
            return false;
    const char *level = text_or(near->level, "level-1-2");
    if (strcmp(level, "level-1-2") == 0)
        level = text_or(far->level, "");
    const char *out = text_or(near->bandwidth, text_or(far->bandwidth, ""));
    return hand_both(draft, "bandwidth (kbps)", out, text_or(far->bandwidth, out)) &&
           draft_link_attribute(draft, "level", level);
}

/* `far` is NULL on a LAN. */
static bool add_arc(struct reader *reader, const struct interface *near,
                    const struct interface *far, uint32_t to)
{
    struct draft_arc arc = {.from = near->node, .to = to, .two_way = true};
    arc.cut = near->shut || (far && far->shut);
    if (lab_joins_bridges(reader->netlab->lab, &arc))
        return true;
    /* A LAN has no way to keep a member that is cut off. */
    if (arc.cut && (reader->draft->nodes[to].lan || reader->draft->nodes[near->node].lan))
        return true;
    return hand_over(reader, near, far ? far : near) && draft_arc(reader->draft, &arc);
}

static bool add_arcs(struct reader *reader, const struct netlab_link *link, size_t number)
{
    struct draft *draft = reader->draft;
    const struct interface *interfaces = reader->interfaces + link->first;
    draft->line = link->line;
    if (link->count == 2 && (!link->is_lan || interfaces[0].shut || interfaces[1].shut))
        return add_arc(reader, interfaces, interfaces + 1, interfaces[1].node);

    /* No node's name has a $. */
    char id[32];
    uint32_t lan;
    snprintf(id, sizeof(id), "$lan%zu", number);
    if (!draft_declare(draft, id, &lan) ||
        !draft_label(draft, &draft->nodes[lan], link->name && *link->name ? link->name : id + 1))
        return false;
    draft->nodes[lan].lan = true;
    for (size_t i = 0; i < link->count; i++)
        if (!add_arc(reader, &interfaces[i], NULL, lan))
            return false;
    return true;
}

static void note(const struct reader *reader, const struct tally *tally, const char *what)
{
    if (tally->count)
        topology_note(reader->draft->topology, "%s: %zu in all, as on line %u.", what, tally->count,
                      tally->line);
}

static void add_notes(const struct reader *reader)
{
    struct topology *topology = reader->draft->topology;
    const char *asked = reader->draft->weight_attribute;
    bool ospf = asked ? strcasestr(asked, "ospf") != NULL : !reader->given[ISIS];
    size_t given = reader->given[ospf ? OSPF : ISIS];
    if (given && given < reader->interface_count && (ospf || !asked || strcasestr(asked, "isis")))
        topology_note(topology, "Interfaces without %s: %zu in all.",
                      ospf ? "an ospf.cost cost 1, though devices differ in that"
                           : "an isis.metric cost 10, the usual default",
                      reader->interface_count - given);
    note(reader, &reader->no_igp,
         "Links on which the lab runs no IGP (between autonomous systems, passive or switched off) "
         "are taken like the others");
    note(reader, &reader->overlays,
         "Tunnels, and links in a VLAN or a VRF, are taken like the others");
    note(reader, &reader->stubs, "Links with one node join nothing, and are left out");
    note(reader, &reader->disabled, "Disabled links are left out");
    if (reader->strangers.count)
        topology_note(topology,
                      "\"%s\" on line %u is no node, so it is taken as a link's attribute.",
                      reader->strangers.example, reader->strangers.line);
}

bool netlab_read_links(struct netlab *netlab)
{
    struct reader reader = {.netlab = netlab, .file = netlab->file, .draft = netlab->lab->draft};
    bool read = true;
    for (size_t i = 0; read && i < netlab->source_count; i++) {
        const struct link_source *source = &netlab->sources[i];
        reader.prefix = source->prefix;
        reader.in_overlay = source->holder != NULL;
        read = read_links(&reader, source->links, &(struct settings){source->holder, NULL});
    }
    size_t lans = 0;
    for (size_t i = 0; read && i < reader.link_count; i++) {
        lans += reader.links[i].count > 2 || reader.links[i].is_lan;
        read = add_arcs(&reader, &reader.links[i], lans);
    }
    add_notes(&reader);
    free(reader.interfaces);
    free(reader.links);
    return read;
}
