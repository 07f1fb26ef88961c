#include "control/linux/survey/bus.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/netfilter/nfnetlink.h>

struct visit {
    bus_visitor *visitor;
    void *context;
    bool enough;
};

void *bus_request(struct netlink_request *request, uint16_t type, size_t header_size)
{
    memset(request, 0, sizeof *request);
    struct nlmsghdr *header = mnl_nlmsg_put_header(request->bytes);
    header->nlmsg_type = type;
    header->nlmsg_flags = NLM_F_REQUEST;
    return mnl_nlmsg_put_extra_header(header, header_size);
}

void bus_netfilter_request(struct netlink_request *request, uint8_t subsystem, uint8_t type,
                           uint8_t family)
{
    struct nfgenmsg *header = bus_request(request, subsystem << 8 | type, sizeof *header);
    header->nfgen_family = family;
}

static bool bus_open(struct bus *bus)
{
    struct error error;
    if (!bus->socket)
        bus->socket = netlink_open_bus(bus->protocol, &error);
    return bus->socket;
}

void bus_close(struct bus *bus)
{
    netlink_close(bus->socket);
    bus->socket = NULL;
}

static void take_part(void *context, const struct nlmsghdr *message)
{
    struct visit *visit = context;
    visit->enough = visit->enough || !visit->visitor(visit->context, message);
}

bool bus_dump(struct bus *bus, struct netlink_request *request, bus_visitor *visitor, void *context)
{
    if (!bus_open(bus) || !netlink_dump_begin(bus->socket, request))
        return false;
    struct visit visit = {visitor, context, false};
    enum netlink_status status;
    do
        status = netlink_dump_next(bus->socket, take_part, &visit);
    while (status == NETLINK_MORE && !visit.enough);
    /* Closing is the only way to end a dump early. */
    if (status != NETLINK_DONE)
        bus_close(bus);
    return status != NETLINK_LOST;
}

int bus_ask(struct bus *bus, struct netlink_request *request, netlink_handler *handler,
            void *context)
{
    return bus_open(bus) ? netlink_ask(bus->socket, request, handler, context) : errno;
}

void attributes_nested(struct attributes *attributes, const struct nlattr *nest)
{
    if (nest)
        attributes_parse(attributes, mnl_attr_get_payload(nest), mnl_attr_get_payload_len(nest));
    else
        memset(attributes, 0, sizeof *attributes);
}

const char *attribute_text(const struct nlattr *attribute)
{
    bool whole = attribute && mnl_attr_validate(attribute, MNL_TYPE_NUL_STRING) == 0;
    return whole ? mnl_attr_get_str(attribute) : "";
}

uint32_t attribute_network_number(const struct nlattr *attribute, uint32_t otherwise)
{
    return ntohl(attribute_number(attribute, htonl(otherwise)));
}

bool attributes_of_netfilter(struct attributes *attributes, const struct nlmsghdr *message,
                             uint8_t *family)
{
    const struct nfgenmsg *header = attributes_of_message(attributes, message, sizeof *header);
    if (header && family)
        *family = header->nfgen_family;
    return header;
}
