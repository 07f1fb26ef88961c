/* IP addresses, prefixes and MAC addresses as plain values.
 * They have no padding and unused bytes are zero, so they serve as hash keys. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum ip_family {
    IP_V4,
    IP_V6,
    IP_FAMILIES
};

struct ip_address {
    uint8_t family;    /* enum ip_family */
    uint8_t bytes[16]; /* network order; IPv4 uses the first four */
};

struct ip_prefix {
    struct ip_address address; /* an interface's address keeps its host bits; a route has none */
    uint8_t length;
};

struct mac_address {
    uint8_t bytes[6];
};

/* Returned by value, for use within one expression: printf("%s", ip_prefix_text(&p).text). */
struct address_text {
    char text[52];
};

static inline unsigned ip_family_bytes(enum ip_family family)
{
    return family == IP_V4 ? 4 : 16;
}

static inline unsigned ip_family_bits(enum ip_family family)
{
    return 8 * ip_family_bytes(family);
}

const char *ip_family_name(enum ip_family family); /* "ipv4" or "ipv6" */
int ip_family_to_socket(enum ip_family family);    /* AF_INET or AF_INET6 */

struct ip_address ip_address_from_bytes(enum ip_family family, const void *bytes);
bool ip_address_parse(const char *text, struct ip_address *address);
struct address_text ip_address_text(const struct ip_address *address);
int ip_address_compare(const struct ip_address *a, const struct ip_address *b);
bool ip_address_is_zero(const struct ip_address *address);
bool ip_address_is_link_local(const struct ip_address *address);
/* Not link-local, loopback or multicast. */
bool ip_address_is_routable(const struct ip_address *address);

/* Reads ADDRESS/LENGTH and keeps any host bits. */
bool ip_prefix_parse(const char *text, struct ip_prefix *prefix);
struct address_text ip_prefix_text(const struct ip_prefix *prefix);
/* Orders by family, address, then length. */
int ip_prefix_compare(const struct ip_prefix *a, const struct ip_prefix *b);
/* The least that follows a prefix in that order. Only for searching: it may be a bit too long. */
static inline struct ip_prefix ip_prefix_after(const struct ip_prefix *prefix)
{
    return (struct ip_prefix){prefix->address, (uint8_t)(prefix->length + 1)};
}
/* The prefix without its host bits. */
struct ip_prefix ip_prefix_network(const struct ip_prefix *prefix);
bool ip_prefix_contains(const struct ip_prefix *prefix, const struct ip_address *address);

struct address_text mac_address_text(const struct mac_address *mac);
