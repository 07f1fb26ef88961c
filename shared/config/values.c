#include "shared/config/values.h"

#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#define MAX_CPU 1023
#define MAX_KEY_LENGTH 254

static int hex_digit(char digit)
{
    if (!isxdigit((unsigned char)digit))
        return -1;
    return digit <= '9' ? digit - '0' : (digit | 0x20) - 'a' + 10;
}

bool value_read_net(const char *word, struct network_entity_title *net)
{
    uint8_t bytes[sizeof(net->area.bytes) + sizeof(net->system_id) + 1];
    size_t count = 0;
    while (*word) {
        if (count > 0 && *word == '.')
            word++;
        int high = hex_digit(word[0]);
        int low = high < 0 ? -1 : hex_digit(word[1]);
        if (low < 0 || count == sizeof(bytes))
            return false;
        bytes[count++] = (uint8_t)(high << 4 | low);
        word += 2;
    }
    if (count < sizeof(net->system_id) + 2 || bytes[count - 1] != 0)
        return false;
    *net = (struct network_entity_title){.area.length = count - sizeof(net->system_id) - 1};
    memcpy(net->area.bytes, bytes, net->area.length);
    memcpy(net->system_id, bytes + net->area.length, sizeof(net->system_id));
    return true;
}

/* Reads a field of at most `most`, and moves past it. */
static bool read_field(const char **text, int base, unsigned long most, unsigned *field)
{
    size_t digits = strspn(*text, base == 16 ? "0123456789abcdefABCDEF" : "0123456789");
    char *end;
    unsigned long value = strtoul(*text, &end, base);
    if (digits == 0 || end != *text + digits || value > most)
        return false;
    *text = end;
    *field = (unsigned)value;
    return true;
}

static bool skip(const char **text, char separator)
{
    if (**text != separator)
        return false;
    ++*text;
    return true;
}

static bool add_cpu(struct config_cpus *cpus, unsigned cpu)
{
    for (size_t i = 0; i < cpus->count; i++) {
        if (cpus->list[i] == cpu)
            return false;
    }
    if (cpus->count == CONFIG_MAX_WORKERS)
        return false;
    cpus->list[cpus->count++] = cpu;
    return true;
}

bool value_read_cpus(const char *word, struct config_cpus *cpus)
{
    *cpus = (struct config_cpus){0};
    do {
        unsigned first;
        if (!read_field(&word, 10, MAX_CPU, &first))
            return false;
        unsigned last = first;
        if (skip(&word, '-') && (!read_field(&word, 10, MAX_CPU, &last) || last < first))
            return false;
        for (unsigned cpu = first; cpu <= last; cpu++) {
            if (!add_cpu(cpus, cpu))
                return false;
        }
    } while (skip(&word, ','));
    return *word == '\0';
}

/* None of them is empty, and they fit a word beside the longest address. */
static bool are_device_arguments(const char *text)
{
    size_t length = strlen(text);
    return !length || (*text == ',' && text[length - 1] != ',' && !strstr(text, ",,") &&
                       !strstr(text, ",=") && length < CONFIG_TEXT_SIZE - PCI_ADDRESS_SIZE);
}

bool value_read_pci(const char *word, char address[PCI_ADDRESS_SIZE])
{
    unsigned domain = 0;
    unsigned bus;
    unsigned device;
    unsigned function;
    bool has_domain = strchr(word, ':') != memrchr(word, ':', strcspn(word, ","));
    if (has_domain && !(read_field(&word, 16, 0xfffff, &domain) && skip(&word, ':')))
        return false;
    if (!read_field(&word, 16, 0xff, &bus) || !skip(&word, ':') ||
        !read_field(&word, 16, 0x1f, &device) || !skip(&word, '.') ||
        !read_field(&word, 16, 7, &function) || !are_device_arguments(word))
        return false;
    snprintf(address, PCI_ADDRESS_SIZE, "%04x:%02x:%02x.%x", domain, bus, device, function);
    return true;
}

int value_read_netmask(const char *word)
{
    struct ip_address mask;
    if (!ip_address_parse(word, &mask) || mask.family != IP_V4)
        return -1;
    uint32_t hosts = 0;
    for (int i = 0; i < 4; i++)
        hosts = hosts << 8 | (uint8_t)~mask.bytes[i];
    return (hosts & (hosts + 1)) == 0 ? 32 - __builtin_popcount(hosts) : -1;
}

int value_read_time(const char *word)
{
    unsigned hour;
    unsigned minute;
    unsigned second;
    if (!read_field(&word, 10, 23, &hour) || !skip(&word, ':') ||
        !read_field(&word, 10, 59, &minute) || !skip(&word, ':') ||
        !read_field(&word, 10, 59, &second) || *word)
        return -1;
    return (int)(hour * 3600 + minute * 60 + second);
}

int value_read_month(const char *word)
{
    static const char *const months[] = {
        "january", "february", "march",     "april",   "may",      "june",
        "july",    "august",   "september", "october", "november", "december",
    };
    size_t length = strlen(word);
    for (size_t i = 0; length >= 3 && i < COUNT_OF(months); i++) {
        if (strncasecmp(months[i], word, length) == 0)
            return (int)i;
    }
    return -1;
}

static bool is_word(const char *word)
{
    return strlen(word) < CONFIG_TEXT_SIZE;
}

static bool is_name(const char *word)
{
    return strlen(word) < CONFIG_NAME_SIZE;
}

static bool is_key(const char *word)
{
    return strlen(word) <= MAX_KEY_LENGTH;
}

static bool is_interface(const char *word)
{
    return strlen(word) < CONFIG_INTERFACE_SIZE && !strpbrk(word, "/:%") &&
           strcmp(word, ".") != 0 && strcmp(word, "..") != 0;
}

/* What can never be a route's interface. names.c judges the words that could. */
static bool is_route_interface(const char *word)
{
    static const char *const options[] = {"blackhole", "color",       "from",  "label", "onlink",
                                          "reject",    "nexthop-vrf", "table", "tag",   "vrf"};
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        if (strcmp(word, options[i]) == 0)
            return false;
    }
    size_t numeric = strspn(word, "0123456789.");
    return is_interface(word) && word[numeric] != '\0' && !memchr(word, '.', numeric) &&
           word[0] != '!' && word[0] != '#';
}

static bool is_address(const char *word, enum ip_family family)
{
    struct ip_address address;
    return ip_address_parse(word, &address) && address.family == family;
}

static bool is_prefix(const char *word, enum ip_family family)
{
    struct ip_prefix prefix;
    return strchr(word, '/') && ip_prefix_parse(word, &prefix) && prefix.address.family == family;
}

static bool is_ipv4_address(const char *word)
{
    return is_address(word, IP_V4);
}

static bool is_ipv6_address(const char *word)
{
    return is_address(word, IP_V6);
}

static bool is_ipv4_prefix(const char *word)
{
    return is_prefix(word, IP_V4);
}

static bool is_ipv6_prefix(const char *word)
{
    return is_prefix(word, IP_V6);
}

static bool is_netmask(const char *word)
{
    return value_read_netmask(word) >= 0;
}

static bool is_net(const char *word)
{
    struct network_entity_title net;
    return value_read_net(word, &net);
}

static bool is_cpu_list(const char *word)
{
    struct config_cpus cpus;
    return value_read_cpus(word, &cpus);
}

static bool is_pci_address(const char *word)
{
    char address[PCI_ADDRESS_SIZE];
    return value_read_pci(word, address);
}

static bool is_time(const char *word)
{
    return value_read_time(word) >= 0;
}

static bool is_month(const char *word)
{
    return value_read_month(word) >= 0;
}

const struct value_kind value_kinds[] = {
    {"A.B.C.D", "an IPv4 address", is_ipv4_address},
    {"A.B.C.D/M", "an IPv4 address with its length (such as 192.0.2.1/24)", is_ipv4_prefix},
    {"X:X::X:X", "an IPv6 address", is_ipv6_address},
    {"X:X::X:X/M", "an IPv6 address with its length (such as 2001:db8::1/64)", is_ipv6_prefix},
    {"NETMASK", "a netmask (such as 255.255.255.0)", is_netmask},
    {"NET", "a NET that ends in .00 (such as 49.0001.0000.0000.0001.00)", is_net},
    {"IFNAME", "an interface name of at most 15 bytes", is_interface},
    {"INTERFACE", "an interface name", is_route_interface},
    {"PCI-ADDRESS", "a PCI address (such as 0000:03:00.0), with any ,KEY=VALUE for its driver",
     is_pci_address},
    {"CPU-LIST", "a list of at most 16 different CPUs (such as 2,4-6)", is_cpu_list},
    {"HH:MM:SS", "a time of day (such as 23:30:00)", is_time},
    {"MONTH", "a month (such as Jan)", is_month},
    {"NAME", "a name of at most 64 bytes", is_name},
    {"KEY", "a key of at most 254 bytes, without spaces", is_key},
    {"WORD", "a word of at most 255 bytes", is_word},
    {"LINE...", "some text", is_word},
    {0},
};

static const struct value_kind *find_kind(struct token token)
{
    const struct value_kind *kind = value_kinds;
    while (kind->name && !token_is(token, kind->name))
        kind++;
    if (!kind->name)
        abort(); /* a mistake in the table of lines */
    return kind;
}

static void read_range(struct token token, uint64_t *least, uint64_t *most)
{
    char *dash;
    *least = strtoull(token.text + 1, &dash, 10);
    *most = strtoull(dash + 1, NULL, 10);
}

bool value_fits(struct token token, const char *word)
{
    if (token.text[0] != '(')
        return find_kind(token)->fits(word);
    uint64_t least;
    uint64_t most;
    uint64_t number;
    read_range(token, &least, &most);
    return text_to_number(word, least, most, &number);
}

bool value_is_name(struct token token)
{
    return token_is(token, "INTERFACE") || token_is(token, "IFNAME") || token_is(token, "NAME") ||
           token_is(token, "WORD");
}

void value_describe(struct token token, FILE *out)
{
    if (token.text[0] != '(') {
        fputs(find_kind(token)->description, out);
        return;
    }
    uint64_t least;
    uint64_t most;
    read_range(token, &least, &most);
    fprintf(out, "a number from %ju to %ju", (uintmax_t)least, (uintmax_t)most);
}
