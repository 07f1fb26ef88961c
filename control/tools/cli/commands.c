#include "control/tools/cli/commands.h"

#include "control/tools/card/command.h"
#include "control/tools/diagnose/commands.h"
#include "control/tools/lab/lab.h"
#include "control/tools/sim/command/sim.h"
#include "control/tools/web/web.h"

#include <string.h>

const struct command commands[] = {
    {"show status", "", "The router at a glance: engine, forwarder, overload and sizes.",
     .presentation = &status_presentation},
    {"show neighbors", "", "IS-IS neighbours, and why any is not up.",
     .presentation = &neighbors_presentation},
    {"show interfaces", "", "Links, ports, addresses, IS-IS state and damping.",
     .presentation = &interfaces_presentation},
    {"show database", "[detail] [ROUTER]",
     "The link-state database, or one router's LSPs by hostname or system ID; detail decodes every "
     "TLV.",
     .presentation = &database_presentation},
    {"show routes", "[ADDRESS]",
     "The routing table; the best route to an address; or the routes within a prefix.",
     .presentation = &routes_presentation},
    {"show fib", "[ADDRESS]", "The same for the fast path's table.",
     .presentation = &fib_presentation},
    {"show counters", "[--extended] [INTERFACE]",
     "Packets by port, queue and reason, and the protocols' counters; or the extended statistics "
     "of every DPDK port's driver, or of one.",
     .presentation = &counters_presentation},
    {"show bfd", "", "BFD sessions.", .presentation = &bfd_presentation},
    {"show spf-log", "", "Recent route computations: trigger, kind, work done and microseconds.",
     .presentation = &spf_log_presentation},
    {"show fast-reroute", "", "Coverage by loop-free alternates, and what is unprotected.",
     .presentation = &fast_reroute_presentation},
    {"show topology", "", "The database as a topology file, for sim, lab and web.",
     .presentation = &topology_presentation},
    {"show running-config", "[--show-keys]",
     "The configuration in use, as a file that loads again.", .presentation = &config_presentation},
    {"reload", "[--dry-run]", "Read the configuration file again and apply what differs.",
     .presentation = &reload_presentation},
    {"drain", "", "Ask the network to route around this router, and wait until it has been told.",
     .entry = drain_command},
    {"undrain", "", "Carry transit traffic again.", .entry = drain_command},
    {"verify", "", "Compare the routing table, the kernel and the FIB; exit with 1 if they differ.",
     .presentation = &verify_presentation},
    {"top", "[--interval SECONDS] [--count N]",
     "Live rates by port and worker, and drops by reason.", .entry = top_command},
    {"doctor", "[-f CONFIG]", "Check this host against a configuration, and give each fix.",
     .entry = doctor_command},
    {"card list", "", "The PCI network cards: driver, interfaces, place, and what uses each.",
     .entry = card_list_command},
    {"card bind",
     "[ADDRESS|INTERFACE]... [-f CONFIG] [--skip-absent] [--driver "
     "vfio-pci|uio_pci_generic|igb_uio] "
     "[--no-iommu] [--force] [--dry-run]",
     "Bind cards, or those of a file's port lines, to a driver for DPDK. One that Linux is using "
     "needs --force.",
     .entry = card_bind_command},
    {"card release", "[ADDRESS|INTERFACE]... [-f CONFIG] [--skip-absent] [--dry-run]",
     "Give cards back to Linux's own drivers.", .entry = card_release_command},
    {"trace",
     "ADDRESS [--from ADDRESS] [--in INTERFACE] [--protocol NAME] [--source-port N] [--port N] "
     "[--flow-label N] [--ttl N] [--size BYTES]",
     "Explain what the fast path would do with a packet, and why.", .entry = trace_command},
    {"capture", "[-i INTERFACE] [-c COUNT] [-s BYTES] [-w FILE] [FILTER]...",
     "Write the frames that reach the fast path as pcap, with a tcpdump filter.",
     .entry = capture_command},
    {"xdp detach", "", "Take Spate's XDP program off every interface.",
     .entry = xdp_detach_command},
    {"lab up",
     "TOPOLOGY [--engine [ROUTER=]dpdk|xdp|kernel]... [--frr ROUTER]... [--port af_packet|af_xdp] "
     "[--lan [NAME=]ROUTER[:COST],...]... [--area [ROUTER,...=]AREA]... "
     "[--level [ROUTER,...=]1|2|1-2]... [--interface-line [ROUTER=]LINE]... "
     "[--router-line [ROUTER=]LINE]... [--config-line [ROUTER=]LINE]... "
     "[--config [ROUTER=]FILE]... [--weight ATTRIBUTE] "
     "[--timeout SECONDS] [--no-wait]",
     "Run a topology as routers in namespaces, and wait until it has converged.",
     .entry = lab_command},
    {"lab status", "", "The lab's routers, links, LANs and addresses.", .entry = lab_command},
    {"lab exec", "ROUTER [--host] -- COMMAND...",
     "Run a command on a lab router, or on the host behind it.", .entry = lab_command},
    {"lab link", "A B|B@N|LAN down|up|silent|cost N [--wait]",
     "Take the carrier of links or of A's attachment to a LAN, restore it, lose the frames "
     "silently, or change the cost. B@2 is the second link to B.",
     .entry = lab_command},
    {"lab lan", "LAN down|up|silent [--wait]", "Fail or restore all attachments to a LAN.",
     .entry = lab_command},
    {"lab group", "GROUP down|up|silent [--wait]", "Fail or restore a shared-risk group of links.",
     .entry = lab_command},
    {"lab router", "A stop|start|drain|undrain|reload [--wait]",
     "Cut a lab router's power or start it again, set or clear its overload bit, or have it take "
     "up its file.",
     .entry = lab_command},
    {"lab wait", "[--timeout SECONDS]",
     "Wait until the lab has converged again, and tell how long that took.", .entry = lab_command},
    {"lab down", "", "End the lab and remove all that it made.", .entry = lab_command},
    {"sim",
     "TOPOLOGY [info | routes ROUTER | path FROM TO | center | steps ROUTER | flood [ROUTER] | "
     "failures | load | worst | changes [FROM [TO]]] [--down R]... [--up R]... [--drain R]... "
     "[--undrain R]... [--cut A,B]... [--restore A,B]... [--cost A,B,COST]... [--link A,B,COST]... "
     "[--add-link A,B,COST]... [--add-router R]... [--capacity [A,B,]N]... [--group A,B,GROUP]... "
     "[--cut-group GROUP]... [--restore-group GROUP]... [--groups FILE] [--demands FILE] "
     "[--volume COLUMN] [--scale N] [--fail links,routers,groups] [--full-spf] [--level 1|2] "
     "[--limit N] [--paths] [--loss PERCENT] [--seed N] [--weight ATTRIBUTE] [--save FILE]",
     "Ask what a network does, or would do after changes, which apply in order. A,B@2 is the "
     "second of parallel links. Needs no router.",
     .entry = sim_command},
    {"web",
     "[TOPOLOGY] [--demands FILE] [--port N] [--listen ADDRESS] [--weight ATTRIBUTE] [--time-limit "
     "SECONDS]",
     "Serve a map on which to plan a topology or, without one, to watch the running router.",
     .entry = web_command},
    {"reference", "config|commands|metrics|manual",
     "Print every configuration line, command or metric, or the commands for the manual page.",
     .entry = reference_command},
    {"complete", "[WORD]...", "List the words that may follow these, for a shell's completion.",
     .entry = complete_command},
    {0},
};

const char *name_after(const char *name, int count, char *const *words)
{
    for (int i = 0; i < count; i++) {
        size_t length = strcspn(name, " ");
        if (length == 0 || strncmp(name, words[i], length) != 0 || words[i][length] != '\0')
            return NULL;
        name += length + (name[length] == ' ');
    }
    return name;
}
