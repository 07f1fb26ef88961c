/* Any bytes as a frame, as a PDU and as TLVs, through every reader. */
#include "control/router/isis/codec/auth.h"
#include "control/router/isis/codec/describe.h"
#include "control/router/isis/codec/hello.h"
#include "control/router/isis/codec/reach.h"

#include <assert.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void read_tlvs(struct isis_tlvs tlvs)
{
    json_t *rows = isis_describe_tlvs(tlvs);
    struct isis_tlv tlv;
    size_t count = 0;
    for (struct isis_tlvs rest = tlvs; isis_tlv_next(&rest, &tlv);)
        count++;
    assert(json_array_size(rows) >= count); /* jansson would refuse text that is not UTF-8 */
    json_decref(rows);

    struct isis_reach_cursor cursor = isis_reach_start(tlvs);
    for (struct isis_prefix prefix; isis_prefix_next(&cursor, &prefix);) {
        struct ip_prefix network = ip_prefix_network(&prefix.prefix);
        assert(memcmp(&network, &prefix.prefix, sizeof network) == 0);
        assert(isis_prefix_encode(&prefix).length > 0);
    }
}

/* What is read from a hello survives being written and read again, as in a saved state. */
static void read_hello(const struct isis_pdu *pdu)
{
    struct isis_hello hello;
    if (isis_hello_read(pdu, &hello))
        return;
    isis_hello_lists(pdu, &pdu->sender);
    uint8_t bytes[512];
    struct wire_writer writer = wire_writer(bytes, sizeof bytes);
    isis_pdu_begin(&writer, &pdu->header);
    isis_hello_write(&writer, &hello);
    isis_pdu_end(&writer, pdu->header.kind);

    struct isis_pdu again;
    struct isis_hello same;
    bool readable =
        !isis_pdu_decode(bytes, writer.length, &again) && !isis_hello_read(&again, &same);
    assert(readable && memcmp(&same.addresses, &hello.addresses, sizeof same.addresses) == 0);
}

static void read_pdu(const struct isis_pdu *pdu)
{
    static const struct config_key_chain chain = {
        .key_count = 2,
        .keys = {{0, CONFIG_HMAC_MD5, "key", .accepted = true},
                 {1, CONFIG_HMAC_SHA_1, "key", .accepted = true}}};
    assert(!isis_auth_verify(&(struct isis_auth){CONFIG_PASSWORD_KEY_CHAIN, "", &chain}, pdu));
    isis_auth_verify(&(struct isis_auth){CONFIG_PASSWORD_CLEAR, "key", NULL}, pdu);
    if (pdu->header.kind == PDU_LSP) {
        struct isis_hostname hostname;
        lsp_hostname(pdu->bytes, &hostname);
        lsp_traits(pdu->bytes);
    } else if (pdu->header.kind == PDU_LAN_HELLO || pdu->header.kind == PDU_P2P_HELLO) {
        read_hello(pdu);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct isis_pdu pdu = {0};
    if (!isis_frame_decode(data, size, &pdu) || !isis_pdu_decode(data, size, &pdu))
        read_pdu(&pdu);
    read_tlvs((struct isis_tlvs){data, data + size});
    return 0;
}
