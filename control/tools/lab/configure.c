#include "control/tools/lab/configure.h"

#include "control/tools/lab/edit.h"
#include "control/tools/lab/hierarchy.h"
#include "control/tools/lab/process.h"
#include "control/tools/lab/segments.h"
#include "shared/base/memory.h"

struct page {
    const struct lab *lab;
    const struct additions *additions;
    uint32_t router;
    struct line_origins *origins;
    FILE *out;
};

static void print_additions(const struct page *page, enum addition_place place)
{
    struct line_origins *origins = page->origins;
    for (size_t i = 0; page->additions && i < page->additions->count; i++) {
        const struct addition *addition = &page->additions->items[i];
        if (addition->place != place || !addition_is_for(addition, page->lab, page->router))
            continue;
        long start = ftell(page->out);
        fprintf(page->out, "%s%s\n", place == ADD_AT_TOP ? "" : " ", addition->text);
        if (origins)
            APPEND(origins->items, origins->count, origins->capacity,
                   (struct line_origin){start, ftell(page->out), addition});
    }
}

const char *line_origins_find(const struct line_origins *origins, long offset)
{
    for (size_t i = 0; i < origins->count; i++)
        if (origins->items[i].start <= offset && offset < origins->items[i].end)
            return origins->items[i].addition->origin;
    return NULL;
}

bool configure_drains(const struct lab *lab, uint32_t router)
{
    return lab->topology->routers[router].drained && lab->kinds[router] != LAB_FRR;
}

static void print_router(const struct page *page)
{
    const struct lab *lab = page->lab;
    fprintf(page->out, "router isis " LAB_TAG "\n");
    /* FRR's first LSP otherwise stands for 30 seconds; this has to come before its net. */
    if (lab->kinds[page->router] == LAB_FRR)
        fprintf(page->out, " lsp-gen-interval 1\n");
    fprintf(page->out, " net %s.%s.00\n is-type %s\n metric-style wide\n",
            area_of(lab, page->router), plan_system_id(page->router).text,
            level_keywords[levels_of(lab, page->router)]);
    if (lab->topology->routers[page->router].overloaded && !configure_drains(lab, page->router))
        fprintf(page->out, " set-overload-bit\n");
    print_additions(page, ADD_TO_ROUTER_ISIS);
    fprintf(page->out, "exit\n");
}

static void print_addresses(const struct ip_prefix addresses[IP_FAMILIES], FILE *out)
{
    fprintf(out, " ip address %s\n ipv6 address %s\n", ip_prefix_text(&addresses[IP_V4]).text,
            ip_prefix_text(&addresses[IP_V6]).text);
    fprintf(out, " ip router isis " LAB_TAG "\n ipv6 router isis " LAB_TAG "\n");
}

static void print_circuit(const struct page *page, uint32_t end)
{
    const struct lab *lab = page->lab;
    unsigned own_levels = levels_of(lab, page->router);
    unsigned levels = lab->ends[end].levels ? lab->ends[end].levels & own_levels : own_levels;
    if (!segment_of(lab, end)->lan)
        fprintf(page->out, " isis network point-to-point\n");
    if (!levels)
        fprintf(page->out, " isis passive\n");
    else if (levels != own_levels)
        fprintf(page->out, " isis circuit-type %s\n", level_keywords[levels]);
    edit_print_metrics((uint32_t[]){segments_metric(lab, end, CONFIG_LEVEL_1),
                                    segments_metric(lab, end, CONFIG_LEVEL_2)},
                       page->out);
    fprintf(page->out, " isis hello-interval 1\n isis hello-multiplier 4\n");
    /* On a LAN, only the next CSNP makes up for an LSP that was sent before an adjacency was up. */
    if (segment_of(lab, end)->lan)
        fprintf(page->out, " isis csnp-interval 2\n");
    print_additions(page, ADD_TO_INTERFACES);
}

static void print_port(const struct page *page, const struct lab_port *port)
{
    fprintf(page->out, "interface %s\n", port->interface.text);
    if (page->lab->kinds[page->router] == LAB_DPDK)
        fprintf(page->out, " port %s %s\n", page->lab->xdp_ports ? "af_xdp" : "af_packet",
                port->device.text);
    print_addresses(port->addresses, page->out);
    if (port->end == LAB_HOST_END)
        fprintf(page->out, " isis passive\n");
    else
        print_circuit(page, port->end);
    fprintf(page->out, "exit\n");
}

char *configure_text(const struct lab *lab, const struct additions *additions, uint32_t router,
                     struct line_origins *origins)
{
    struct batch text;
    batch_open(&text);
    struct page page = {lab, additions, router, origins, text.lines};
    fprintf(page.out, "hostname %s\n", plan_hostname(lab, router).text);
    /* After a link has flapped, FRR 8.4 may keep a kernel group that has lost a member. */
    if (lab->kinds[router] == LAB_FRR)
        fprintf(page.out, "no zebra nexthop kernel enable\n");
    else
        fprintf(page.out, "dataplane\n engine %s\nexit\n", lab_kind_names[lab->kinds[router]]);
    print_router(&page);

    fprintf(page.out, "interface lo\n");
    print_addresses(
        (struct ip_prefix[]){plan_loopback(router, IP_V4), plan_loopback(router, IP_V6)}, page.out);
    fprintf(page.out, " isis passive\nexit\n");
    struct lab_port port;
    for (size_t cursor = 0; plan_next_port(lab, router, &cursor, &port);)
        print_port(&page, &port);
    print_additions(&page, ADD_AT_TOP);
    return batch_close(&text);
}
