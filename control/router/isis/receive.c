/* The way of a frame from the wire to the module that wants it. Nothing changes before it passes.
 */
#include "control/router/isis/hello.h"
#include "control/router/isis/instance.h"
#include "control/router/isis/snp.h"
#include "control/router/isis/update.h"

#define WRONG_KEY_MEMORY (30 * SECOND)

static bool is_for_another_instance(const struct isis_pdu *pdu)
{
    struct isis_tlvs tlvs = pdu->tlvs;
    struct isis_tlv tlv;
    if (!isis_tlv_find(&tlvs, TLV_INSTANCE, &tlv))
        return false;
    struct wire_reader reader = isis_tlv_reader(&tlv);
    return wire_read16(&reader) != 0;
}

static bool is_own_hello(const struct isis *isis, const struct isis_pdu *pdu)
{
    if (pdu->header.source != isis->system)
        return false;
    FOREACH_CIRCUIT(circuit, isis) {
        if (circuit->active && memcmp(&circuit->mac, &pdu->sender, sizeof circuit->mac) == 0)
            return true;
    }
    return false;
}

static enum isis_drop receive_hello(struct circuit *circuit, const struct isis_pdu *pdu)
{
    enum isis_drop drop =
        is_own_hello(circuit->isis, pdu) ? ISIS_DROP_OWN_FRAME : hello_receive(circuit, pdu);
    circuit->isis->counters.hellos_received += !drop;
    return drop;
}

static bool is_authentic(const struct isis *isis, const struct isis_pdu *pdu)
{
    enum isis_level level = pdu->header.level;
    if (pdu->header.kind != PDU_LSP &&
        isis->config->isis.level[level].password.snp != CONFIG_SNP_VALIDATE)
        return true;
    return isis_auth_verify(&isis->level[level].auth, pdu);
}

static void receive_snp(struct circuit *circuit, struct adjacency *adjacency,
                        const struct isis_pdu *pdu)
{
    struct isis_flow before = adjacency->hello.flow;
    isis_flow_read(pdu->tlvs, &adjacency->hello.flow);
    circuit->changed |= !isis_flow_same_pace(&before, &adjacency->hello.flow);
    snp_receive(circuit, pdu);
    circuit->isis->counters.csnps_received += pdu->header.kind == PDU_CSNP;
    circuit->isis->counters.psnps_received += pdu->header.kind == PDU_PSNP;
}

static enum isis_drop receive_update(struct circuit *circuit, const struct isis_pdu *pdu)
{
    struct isis *isis = circuit->isis;
    struct adjacency *adjacency = adjacency_of(circuit, pdu);
    if (!adjacency || adjacency->state != ISIS_UP ||
        !(adjacency->levels & ISIS_LEVEL_BIT(pdu->header.level)) ||
        (pdu->header.kind != PDU_LSP && pdu->header.source != adjacency->header.source))
        return ISIS_DROP_NO_ADJACENCY;
    if (!is_authentic(isis, pdu)) {
        adjacency->wrong_key_until = isis->now + WRONG_KEY_MEMORY;
        restart_refused(isis, &pdu->header);
        return ISIS_DROP_AUTHENTICATION;
    }
    if (pdu->header.kind != PDU_LSP) {
        receive_snp(circuit, adjacency, pdu);
        return ISIS_ACCEPTED;
    }
    enum isis_drop drop = update_receive(circuit, pdu);
    isis->counters.lsps_received += !drop;
    return drop;
}

static enum isis_drop receive(struct circuit *circuit, const uint8_t *frame, size_t length,
                              struct isis_pdu *pdu)
{
    if (!circuit || !circuit->active)
        return ISIS_DROP_INACTIVE;
    enum isis_drop drop = isis_frame_decode(frame, length, pdu);
    if (drop)
        return drop;
    if (is_for_another_instance(pdu))
        return ISIS_DROP_OTHER_INSTANCE;
    if (pdu->header.kind == PDU_LAN_HELLO || pdu->header.kind == PDU_P2P_HELLO)
        return receive_hello(circuit, pdu);
    return receive_update(circuit, pdu);
}

void isis_receive(struct isis *isis, uint32_t ifindex, const uint8_t *frame, size_t length,
                  usec_t now)
{
    isis->now = now;
    struct circuit *circuit = circuit_find(isis, ifindex);
    struct isis_pdu pdu = {0};
    enum isis_drop drop = receive(circuit, frame, length, &pdu);
    if (!drop)
        return;
    isis->counters.drops[drop]++;
    /* A healthy network has these: other protocols, other levels, and links that are coming up. */
    bool routine = drop == ISIS_DROP_INACTIVE || drop == ISIS_DROP_NOT_ISIS ||
                   drop == ISIS_DROP_NO_ADJACENCY || drop == ISIS_DROP_OTHER_INSTANCE;
    enum log_level level = routine ? LOG_LEVEL_DEBUG : LOG_LEVEL_WARNING;
    if (drop == ISIS_DROP_NO_ADJACENCY && isis->config->isis.log_pdu_drops)
        level = LOG_LEVEL_INFO;
    if (circuit && log_enabled(level))
        log_limited(&isis->drop_log, now, level, "IS-IS: dropped a frame from %s on %s: %s",
                    mac_address_text(&pdu.sender).text, circuit->name, isis_drop_text(drop));
}
