/* A router's configuration: every setting, with its default filled in, as plain data.
 *
 * A struct config owns its arrays and nothing else points into it, so a module that outlives a
 * reload copies what it keeps or is handed the new one. Structures without an array have zeroed
 * padding and string tails: memcmp() tells whether they changed. One thread may use a config.
 *
 * A pair of per-level settings is indexed by enum config_level. Meanings, ranges and defaults are
 * those of FRR 8.4 unless a line is Spate's own; docs/configuration.md lists them all. */
#pragma once

#include "shared/base/address.h"
#include "shared/base/error.h"
#include "shared/base/log.h"
#include "shared/base/table.h"

#include <stdio.h>

#define CONFIG_VERSION 1
#define CONFIG_NAME_SIZE 65      /* tags, profiles and key chains, with the final zero */
#define CONFIG_INTERFACE_SIZE 16 /* IFNAMSIZ */
#define CONFIG_TEXT_SIZE 256
#define CONFIG_MAX_AREAS 3
#define CONFIG_MAX_KEYS 8
#define CONFIG_MAX_WORKERS 16
#define CONFIG_MAX_PORTS 32
#define CONFIG_MAX_LFA_EXCLUSIONS 8
#define CONFIG_MAX_FILE_SIZE ((size_t)16 << 20)
/* A frame, its buffer's header and XDP's headroom share one page. */
#define CONFIG_AF_XDP_MAX_MTU 3400

struct json_t;

enum config_level {
    CONFIG_LEVEL_1,
    CONFIG_LEVEL_2,
    CONFIG_LEVELS
};

/* A set of levels, valued as the circuit type of a hello: bit (1 << enum config_level). */
enum config_level_set {
    CONFIG_LEVEL_1_ONLY = 1,
    CONFIG_LEVEL_2_ONLY = 2,
    CONFIG_LEVEL_1_2 = 3
};

/* The dataplane block */

enum config_engine {
    CONFIG_ENGINE_KERNEL,
    CONFIG_ENGINE_XDP,
    CONFIG_ENGINE_DPDK
};

enum config_hugepages {
    CONFIG_HUGEPAGES_AUTO, /* use them if there are some */
    CONFIG_HUGEPAGES_ON,
    CONFIG_HUGEPAGES_OFF
};

enum config_xdp_mode {
    CONFIG_XDP_AUTO, /* native where the driver has it */
    CONFIG_XDP_NATIVE,
    CONFIG_XDP_GENERIC
};

struct config_cpus {
    uint32_t count; /* 0 leaves the workers unpinned */
    uint32_t list[CONFIG_MAX_WORKERS];
};

struct config_dataplane {
    enum config_engine engine;
    uint32_t workers;        /* "workers": 1, or the number of CPUs when they are listed */
    struct config_cpus cpus; /* "cpus 2,4-6": worker i runs on list[i] */
    bool always_poll;        /* "always-poll": never back off when idle */
    enum config_hugepages hugepages;
    uint32_t memory_megabytes; /* "memory": 0 sizes it from the ports */
    uint32_t punt_rate;        /* "punt-rate": packets a second per class and worker; 0 is auto */
    uint32_t hash_seed;        /* "hash-seed": 0 picks one per router */
    char eal_arguments[CONFIG_TEXT_SIZE]; /* "eal-args": more words for DPDK, split at spaces */
    enum config_xdp_mode xdp_mode;
    bool bypass_linux_filters;
    uint32_t max_prefixes[IP_FAMILIES]; /* "fib ipv4-prefixes": 4,000,000 and 1,000,000 */
    uint32_t max_groups;                /* "fib groups": 65,000 */
};

enum config_port_kind {
    CONFIG_PORT_NONE,
    CONFIG_PORT_PCI,
    CONFIG_PORT_AF_XDP,
    CONFIG_PORT_AF_PACKET,
    CONFIG_PORT_VDEV
};

struct config_port {
    enum config_port_kind kind;
    /* A PCI address (always as 0000:03:00.0), a Linux device, or DPDK's device arguments. */
    char device[CONFIG_TEXT_SIZE];
    char arguments[CONFIG_TEXT_SIZE]; /* what follows a PCI address, with its comma */
    uint32_t queues;                  /* "port queues": 0 lets the forwarder choose */
    uint32_t rx_descriptors;          /* "port rx-descriptors": 0 lets the forwarder choose */
    uint32_t tx_descriptors;
};

/* Authentication */

enum config_algorithm {
    CONFIG_HMAC_MD5,   /* RFC 5304: no key ID on the wire */
    CONFIG_HMAC_SHA_1, /* this and the rest: RFC 5310 */
    CONFIG_HMAC_SHA_224,
    CONFIG_HMAC_SHA_256,
    CONFIG_HMAC_SHA_384,
    CONFIG_HMAC_SHA_512
};

struct config_lifetime {
    int64_t start; /* seconds since 1970, UTC; 0 is "always has" */
    int64_t end;   /* 0 is "never ends" */
};

struct config_key {
    uint32_t id; /* 0 to 65535 */
    enum config_algorithm algorithm;
    char secret[CONFIG_TEXT_SIZE];
    bool plain_hmac; /* signs without RFC 5310's key preparation */
    struct config_lifetime send_lifetime;
    struct config_lifetime accept_lifetime;
    /* Kept true to the lifetimes by config_select_keys(), so that a protocol reads no calendar. */
    bool sending; /* exactly one key of a chain */
    bool accepted;
};

struct config_key_chain {
    char name[CONFIG_NAME_SIZE];
    uint32_t key_count; /* at least 1 */
    struct config_key keys[CONFIG_MAX_KEYS];
};

enum config_password_kind {
    CONFIG_PASSWORD_NONE,
    CONFIG_PASSWORD_CLEAR,
    CONFIG_PASSWORD_MD5,
    CONFIG_PASSWORD_KEY_CHAIN
};

enum config_snp_authentication {
    CONFIG_SNP_NONE,
    CONFIG_SNP_SEND_ONLY,
    CONFIG_SNP_VALIDATE
};

struct config_password {
    enum config_password_kind kind;
    char text[CONFIG_TEXT_SIZE];        /* the secret, or the name of a key chain that exists */
    enum config_snp_authentication snp; /* area and domain passwords only */
};

/* Interfaces */

struct config_circuit_level {
    uint32_t metric;           /* 10 */
    uint32_t hello_interval;   /* seconds: 3 */
    uint32_t hello_multiplier; /* 10 */
    uint32_t csnp_interval;    /* seconds: 10 */
    uint32_t psnp_interval;    /* seconds: 2 */
    uint32_t priority;         /* 64 */
    bool lfa;                  /* protect the routes that leave by this interface */
    uint32_t lfa_exclusion_count;
    char lfa_exclusions[CONFIG_MAX_LFA_EXCLUSIONS][CONFIG_INTERFACE_SIZE]; /* never alternates */
};

/* IS-IS on one interface. It runs there when either family is enabled. */
struct config_circuit {
    bool enabled[IP_FAMILIES]; /* "ip router isis", "ipv6 router isis" */
    char tag[CONFIG_NAME_SIZE];
    enum config_level_set circuit_type; /* as written: intersect it with the router's is_type */
    bool point_to_point;
    bool passive;
    bool hello_padding;         /* true */
    bool pads_only_until_up;    /* "isis hello padding during-adjacency-formation" */
    bool three_way_handshake;   /* true */
    bool topology[IP_FAMILIES]; /* true; "no isis topology ipv6-unicast" clears one */
    bool bfd;
    char bfd_profile[CONFIG_NAME_SIZE]; /* see config_bfd_profile() */
    struct config_password password;    /* covers hellos */
    struct config_circuit_level level[CONFIG_LEVELS];
};

struct config_address {
    struct ip_prefix prefix; /* the local address, with its host bits */
    struct ip_address peer;  /* "ip address A peer B/M": B, and M is prefix.length; else zero */
};

enum config_admin_state {
    CONFIG_ADMIN_UNSET, /* bring it up when it first appears, then leave it to the operator */
    CONFIG_ADMIN_DOWN   /* "shutdown" */
};

struct config_interface {
    char name[CONFIG_INTERFACE_SIZE];
    char description[CONFIG_TEXT_SIZE];
    enum config_admin_state admin_state;
    uint32_t mtu; /* "mtu": 0 leaves it alone */
    struct config_port port;
    struct config_circuit isis;
    struct config_address *addresses;
    size_t address_count;
};

/* The router isis block */

struct config_area {
    uint8_t length; /* 1 to 13 */
    uint8_t bytes[13];
};

enum config_metric_style {
    CONFIG_METRIC_WIDE,
    CONFIG_METRIC_NARROW,
    CONFIG_METRIC_TRANSITION
};

enum config_source {
    CONFIG_SOURCE_CONNECTED,
    CONFIG_SOURCE_STATIC, /* an "ip route" or "ipv6 route" line */
    CONFIG_SOURCE_KERNEL, /* any route in the main table that is none of the others, nor IS-IS's */
    CONFIG_SOURCE_BGP,    /* one that Linux holds as "proto bgp" */
    CONFIG_SOURCES
};

struct config_redistribution {
    bool enabled;
    bool always; /* default-information only: even without a default route of our own */
    uint32_t metric;
};

enum config_tiebreaker {
    CONFIG_TIEBREAKER_DOWNSTREAM,
    CONFIG_TIEBREAKER_LOWEST_METRIC,
    CONFIG_TIEBREAKER_NODE_PROTECTING,
    CONFIG_TIEBREAKERS
};

struct config_isis_level {
    uint32_t lsp_gen_interval;       /* seconds; 0 when not written: act at once and back off */
    uint32_t lsp_refresh_interval;   /* seconds: 900; at least 300 below the lifetime */
    uint32_t max_lsp_lifetime;       /* seconds: 1200 */
    uint32_t spf_interval;           /* seconds; 0 when not written: act at once and back off */
    struct config_password password; /* area-password at level 1, domain-password at level 2 */
    struct config_redistribution redistribute[IP_FAMILIES][CONFIG_SOURCES];
    struct config_redistribution default_information[IP_FAMILIES];
    bool lfa_load_sharing; /* true */
    /* The lowest index is tried first; 0 is unused. With none, prefer node protection. */
    uint32_t lfa_tiebreakers[CONFIG_TIEBREAKERS];
};

/* RFC 8405, in milliseconds. */
struct config_spf_delay {
    bool configured; /* otherwise the rest is zero and Spate's own back-off applies */
    uint32_t initial;
    uint32_t short_delay;
    uint32_t long_delay;
    uint32_t holddown;
    uint32_t time_to_learn;
};

struct config_isis {
    bool enabled; /* there is a router isis block, and then it has a net */
    char tag[CONFIG_NAME_SIZE];
    uint8_t system_id[6];
    uint32_t area_count;
    struct config_area areas[CONFIG_MAX_AREAS];
    enum config_level_set is_type;         /* level-1-2 */
    enum config_metric_style metric_style; /* wide */
    uint32_t lsp_mtu;                      /* 1497 */
    bool dynamic_hostname;                 /* true */
    bool overload;                         /* "set-overload-bit" */
    uint32_t overload_on_startup;          /* seconds; 0 is off */
    bool attached_send;                    /* true */
    bool attached_receive_ignore;
    bool attached_always; /* "set-attached-bit" */
    bool frr_compatible_spf;
    bool purge_originator;
    bool log_adjacency_changes;
    bool log_pdu_drops;
    bool advertise_high_metrics;
    bool advertise_passive_only;
    bool ipv6_topology; /* "topology ipv6-unicast" (RFC 5120) */
    bool ipv6_topology_overload;
    bool graceful_restart;           /* true: restart signalling (RFC 8706) */
    uint32_t maximum_paths;          /* 64 */
    uint32_t max_lsps;               /* per level: 250,000 */
    uint32_t max_database_megabytes; /* per level: 256 */
    uint32_t max_adjacencies;        /* 1,024 */
    struct config_spf_delay spf_delay;
    struct config_isis_level level[CONFIG_LEVELS];
};

/* The rest */

struct config_bfd_profile {
    char name[CONFIG_NAME_SIZE];
    uint32_t detect_multiplier; /* 3 */
    uint32_t receive_interval;  /* milliseconds: 300 */
    uint32_t transmit_interval; /* milliseconds: 300 */
    bool passive;
    bool shutdown;
};

enum config_route_kind {
    CONFIG_ROUTE_FORWARD,
    CONFIG_ROUTE_BLACKHOLE, /* "blackhole" or "Null0" */
    CONFIG_ROUTE_REJECT
};

/* One line. Lines of one prefix and one distance are the paths of one route. */
struct config_route {
    struct ip_prefix prefix; /* without host bits */
    enum config_route_kind kind;
    bool has_gateway;
    bool onlink;
    struct ip_address gateway;
    char interface[CONFIG_INTERFACE_SIZE]; /* may be empty when there is a gateway */
    uint32_t distance;                     /* 1; IS-IS has 115, and 255 is never installed */
    uint32_t tag;
    uint32_t weight;              /* 0 when not written, which counts as 1 */
    bool bfd;                     /* the path is used while a session with its gateway is up */
    struct ip_address bfd_source; /* zero when not written */
    char bfd_profile[CONFIG_NAME_SIZE]; /* see config_bfd_profile() */
};

/* Each loss of a link adds 1000 to its penalty, which halves every half_life. The link is held
 * down from when the penalty passes suppress until it falls below reuse, or for max_suppress. */
struct config_damping {
    bool enabled;          /* true */
    uint32_t half_life;    /* seconds: 5 */
    uint32_t reuse;        /* 1000 */
    uint32_t suppress;     /* 3500 */
    uint32_t max_suppress; /* seconds: 20 */
};

struct config_metrics {
    bool enabled;
    struct ip_address address; /* 127.0.0.1 */
    uint32_t port;             /* 9747 */
};

struct config {
    char hostname[CONFIG_TEXT_SIZE]; /* empty when not written: the daemon puts in the host's */
    enum log_level log_level;        /* info */
    bool forwarding[IP_FAMILIES];    /* true; "no ip forwarding" clears one */
    bool resolve_via_default[IP_FAMILIES];    /* a static route's gateway may lie beyond it */
    struct ip_address router_id[IP_FAMILIES]; /* zero when not written */
    struct config_dataplane dataplane;
    struct config_damping damping;
    struct config_metrics metrics;
    struct config_isis isis;
    struct config_interface *interfaces; /* in the order of the file */
    size_t interface_count;
    struct table interface_positions; /* by name, for config_find_interface() */
    struct config_route *routes;
    size_t route_count;
    struct config_bfd_profile *bfd_profiles;
    size_t bfd_profile_count;
    struct config_key_chain *key_chains;
    size_t key_chain_count;
};

/* Reads a file. If anything is wrong, writes every error to errors, each as one line of
 * "FILE:LINE: what is wrong", and returns NULL: the caller exits with EXIT_BAD_INPUT. */
struct config *config_load(const char *path, FILE *errors);
/* The same, but appends each error and warning to an array of strings. */
struct config *config_load_quietly(const char *path, struct json_t *messages);
/* Reports whether the file is right, and changes nothing. */
enum exit_status config_check(const char *path, bool json);
/* Like config_load(), for text in memory and any engine; name stands for the file in errors. */
struct config *config_parse(const char *name, const char *text, FILE *errors);
/* For text that Spate wrote, whose errors and warnings are of no use to anyone. */
struct config *config_parse_quietly(const char *text);
/* Refuses what a port is known to be unable to do. */
bool config_check_ports(const struct config *config, struct error *error);
/* What an empty file gives. To build one in code, set isis.enabled and add interfaces. */
struct config *config_create(void);
struct config *config_copy(const struct config *config);
void config_free(struct config *config);

/* Finds the interface or adds it with its defaults. The next call may move it. */
struct config_interface *config_add_interface(struct config *config, const char *name);
/* Keeps the order of the others, and does nothing if there is none of that name. */
void config_remove_interface(struct config *config, const char *name);
/* These two give NULL when there is none of that name. */
const struct config_interface *config_find_interface(const struct config *config, const char *name);
const struct config_key_chain *config_find_key_chain(const struct config *config, const char *name);
/* The named profile, or the default timers for an empty name. */
struct config_bfd_profile config_bfd_profile(const struct config *config, const char *name);

/* Sets each key's sending and accepted for a time in seconds since 1970, and gives the next time
 * at which they change, or 0. Parsing calls it for the present. */
int64_t config_select_keys(struct config *config, int64_t now);

/* A printed configuration has CONFIG_HIDDEN_KEY in place of each key. This takes those keys from
 * the same places in the running configuration, and fails if there is none. With nothing to take
 * them from, running is NULL: the placeholder must never serve as a key. */
#define CONFIG_HIDDEN_KEY "<hidden>"
bool config_restore_keys(struct config *config, const struct config *running, struct error *error);

const char *config_engine_name(enum config_engine engine);
/* NULL, or the sentence that says that this build lacks the engine. */
const char *config_engine_absence(enum config_engine engine);
const char *config_port_kind_name(enum config_port_kind kind);
/* Whether its `device` is a Linux interface, which stays beneath the port. */
bool config_port_has_linux_device(const struct config_port *port);
bool config_port_uses_af_xdp(const struct config_port *port);
