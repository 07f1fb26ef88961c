/* Bounded reading of netlink attributes, for the decoders. */
#pragma once

#include <libmnl/libmnl.h>
#include <string.h>

#include "shared/base/address.h"

/* Every attribute that we read has a type below this. */
#define ATTRIBUTE_TYPES 64

struct attributes {
    const struct nlattr *of[ATTRIBUTE_TYPES];
};

static inline void attributes_parse(struct attributes *attributes, const void *bytes, size_t length)
{
    memset(attributes, 0, sizeof *attributes);
    const struct nlattr *attr; /* the name that libmnl's macro uses */
    mnl_attr_for_each_payload((void *)bytes, length) {
        if (mnl_attr_get_type(attr) < ATTRIBUTE_TYPES)
            attributes->of[mnl_attr_get_type(attr)] = attr;
    }
}

/* Gives the message's fixed header and finds the attributes after it; NULL if it is too short. */
static inline const void *attributes_of_message(struct attributes *attributes,
                                                const struct nlmsghdr *message, size_t header_size)
{
    size_t length = mnl_nlmsg_get_payload_len(message);
    if (length < MNL_ALIGN(header_size))
        return NULL;
    attributes_parse(attributes, mnl_nlmsg_get_payload_offset(message, header_size),
                     length - MNL_ALIGN(header_size));
    return mnl_nlmsg_get_payload(message);
}

/* Leaves the value alone unless the attribute is there and of just that size. */
static inline bool attribute_copy(const struct nlattr *attribute, void *value, size_t size)
{
    if (!attribute || mnl_attr_get_payload_len(attribute) != size)
        return false;
    memcpy(value, mnl_attr_get_payload(attribute), size);
    return true;
}

static inline uint32_t attribute_number(const struct nlattr *attribute, uint32_t otherwise)
{
    attribute_copy(attribute, &otherwise, sizeof otherwise);
    return otherwise;
}

/* The family's zero address when the attribute is absent. */
static inline struct ip_address attribute_address(const struct nlattr *attribute,
                                                  enum ip_family family)
{
    struct ip_address address = {.family = family};
    attribute_copy(attribute, address.bytes, ip_family_bytes(family));
    return address;
}

/* False for the families that we do not route, such as bridges, MPLS and multicast. */
static inline bool family_from_socket(unsigned socket_family, enum ip_family *family)
{
    *family = socket_family == AF_INET6 ? IP_V6 : IP_V4;
    return socket_family == AF_INET || socket_family == AF_INET6;
}
