/* Questions to the kernel over one netlink protocol, with dumps that can be broken off. */
#pragma once

#include "control/linux/netlink/attributes.h"
#include "control/linux/netlink/netlink.h"

/* Set the protocol alone: the socket is opened when it is needed. */
struct bus {
    int protocol;
    struct netlink *socket;
};

/* Gives false when it has seen enough. */
typedef bool bus_visitor(void *context, const struct nlmsghdr *message);

/* Clears a request, and gives its fixed header of that size. */
void *bus_request(struct netlink_request *request, uint16_t type, size_t header_size);
void bus_netfilter_request(struct netlink_request *request, uint8_t subsystem, uint8_t type,
                           uint8_t family);

/* False if the dump failed, or a change interrupted it. */
bool bus_dump(struct bus *bus, struct netlink_request *request, bus_visitor *visit, void *context);
/* Gives 0 once the handler has had the answer, or an errno. */
int bus_ask(struct bus *bus, struct netlink_request *request, netlink_handler *handler,
            void *context);
void bus_close(struct bus *bus);

/* Finds the attributes within one, which may be NULL. */
void attributes_nested(struct attributes *attributes, const struct nlattr *nest);
/* Empty unless the attribute is a whole string. */
const char *attribute_text(const struct nlattr *attribute);
/* Netfilter's numbers are in network order. */
uint32_t attribute_network_number(const struct nlattr *attribute, uint32_t otherwise);
bool attributes_of_netfilter(struct attributes *attributes, const struct nlmsghdr *message,
                             uint8_t *family);
