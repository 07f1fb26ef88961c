#include "control/router/isis/codec/auth.h"

#include "shared/base/memory.h"

#include <openssl/crypto.h>
#include <openssl/hmac.h>

struct key {
    enum isis_auth_type type;
    uint16_t id;
    const EVP_MD *hash; /* NULL for cleartext */
    const char *secret;
    bool plain; /* not prepared as RFC 5310 says */
};

struct isis_auth isis_auth_from(const struct config *config, const struct config_password *password)
{
    struct isis_auth auth = {.kind = password->kind, .secret = password->text};
    if (password->kind == CONFIG_PASSWORD_KEY_CHAIN)
        auth.chain = config_find_key_chain(config, password->text);
    return auth;
}

static struct key chain_key(const struct config_key *key)
{
    static const EVP_MD *(*const hashes[])(void) = {
        [CONFIG_HMAC_MD5] = EVP_md5,        [CONFIG_HMAC_SHA_1] = EVP_sha1,
        [CONFIG_HMAC_SHA_224] = EVP_sha224, [CONFIG_HMAC_SHA_256] = EVP_sha256,
        [CONFIG_HMAC_SHA_384] = EVP_sha384, [CONFIG_HMAC_SHA_512] = EVP_sha512,
    };
    return (struct key){key->algorithm == CONFIG_HMAC_MD5 ? AUTH_HMAC_MD5 : AUTH_HMAC_SHA,
                        (uint16_t)key->id, hashes[key->algorithm](), key->secret, key->plain_hmac};
}

static struct key sending_key(const struct isis_auth *auth)
{
    if (auth->kind == CONFIG_PASSWORD_CLEAR)
        return (struct key){.type = AUTH_CLEARTEXT, .secret = auth->secret};
    if (auth->kind == CONFIG_PASSWORD_MD5)
        return (struct key){.type = AUTH_HMAC_MD5, .hash = EVP_md5(), .secret = auth->secret};
    uint32_t i = 0;
    while (i + 1 < auth->chain->key_count && !auth->chain->keys[i].sending)
        i++;
    return chain_key(&auth->chain->keys[i]);
}

bool isis_auth_signs_alike(const struct isis_auth *a, const struct isis_auth *b)
{
    if (!a->kind || !b->kind)
        return a->kind == b->kind;
    struct key first = sending_key(a);
    struct key second = sending_key(b);
    return first.hash == second.hash && first.id == second.id && first.plain == second.plain &&
           strcmp(first.secret, second.secret) == 0;
}

/* What stands in the TLV before the proof: the type, and for RFC 5310 a key ID. */
static size_t label_size(const struct key *key)
{
    return key->type == AUTH_HMAC_SHA ? 3 : 1;
}

static size_t proof_size(const struct key *key)
{
    return key->hash ? (size_t)EVP_MD_get_size(key->hash) : strnlen(key->secret, TLV_MAX_VALUE - 1);
}

size_t isis_auth_size(const struct isis_auth *auth)
{
    if (!auth->kind)
        return 0;
    struct key key = sending_key(auth);
    return TLV_HEADER_SIZE + label_size(&key) + proof_size(&key);
}

/* RFC 5310 3.3 hashes a key longer than the digest. Plain HMAC (RFC 2104) hashes only one longer
 * than a block, so between those sizes the two disagree. */
static bool preparation_matters(const struct key *key)
{
    size_t size = strlen(key->secret);
    return key->type == AUTH_HMAC_SHA && size > proof_size(key) &&
           size <= (size_t)EVP_MD_get_block_size(key->hash);
}

static bool compute_digest(const struct key *key, const uint8_t *pdu, size_t length,
                           uint8_t *digest)
{
    const void *secret = key->secret;
    size_t secret_size = strlen(key->secret);
    uint8_t shortened[EVP_MAX_MD_SIZE];
    if (!key->plain && preparation_matters(key)) {
        if (!EVP_Digest(secret, secret_size, shortened, NULL, key->hash, NULL))
            return false;
        secret = shortened;
        secret_size = proof_size(key);
    }
    return HMAC(key->hash, secret, (int)secret_size, pdu, length, digest, NULL) != NULL;
}

/* Puts the proof at its place in the PDU. An LSP is left without its checksum. */
static bool prove(const struct key *key, enum isis_pdu_kind kind, uint8_t *pdu, size_t length,
                  size_t proof_at)
{
    static const uint8_t apad[] = {0x87, 0x8f, 0xe1, 0xf3};
    size_t size = proof_size(key);
    if (!key->hash) {
        memcpy(pdu + proof_at, key->secret, size);
        return true;
    }
    for (size_t i = 0; i < size; i++)
        pdu[proof_at + i] = key->type == AUTH_HMAC_SHA ? apad[i % sizeof apad] : 0;

    uint8_t lifetime[2];
    memcpy(lifetime, pdu + LSP_LIFETIME_AT, sizeof lifetime);
    if (kind == PDU_LSP) {
        memset(pdu + LSP_LIFETIME_AT, 0, sizeof lifetime);
        memset(pdu + LSP_CHECKSUM_AT, 0, 2);
    }
    uint8_t digest[EVP_MAX_MD_SIZE];
    if (!compute_digest(key, pdu, length, digest))
        return false;
    memcpy(pdu + LSP_LIFETIME_AT, lifetime, sizeof lifetime);
    memcpy(pdu + proof_at, digest, size);
    return true;
}

void isis_signed_begin(struct wire_writer *writer, const struct isis_header *header,
                       const struct isis_auth *auth)
{
    isis_pdu_begin(writer, header);
    if (!auth->kind)
        return;
    struct key key = sending_key(auth);
    isis_tlv_begin(writer, TLV_AUTHENTICATION, label_size(&key) + proof_size(&key));
    wire_write8(writer, key.type);
    if (key.type == AUTH_HMAC_SHA)
        wire_write16(writer, key.id);
    wire_write_zeros(writer, proof_size(&key));
}

bool isis_signed_end(struct wire_writer *writer, enum isis_pdu_kind kind,
                     const struct isis_auth *auth)
{
    isis_pdu_end(writer, kind);
    if (writer->failed)
        return false;
    if (auth->kind) {
        struct key key = sending_key(auth);
        size_t proof_at = isis_header_size(kind) + TLV_HEADER_SIZE + label_size(&key);
        if (!prove(&key, kind, writer->bytes, writer->length, proof_at))
            return false;
    }
    if (kind == PDU_LSP)
        lsp_set_checksum(writer->bytes);
    return true;
}

/* The lifetime is not signed, so anyone could turn an LSP into a purge. A real purge holds none of
 * the TLVs that make up an LSP (RFC 5304 2, RFC 6233 3). */
static bool is_forged_purge(const struct isis_pdu *pdu)
{
    if (pdu->header.kind != PDU_LSP || pdu->header.lsp.lifetime != 0)
        return false;
    struct isis_tlvs tlvs = pdu->tlvs;
    for (struct isis_tlv tlv; isis_tlv_next(&tlvs, &tlv);)
        if (tlv.type != TLV_AUTHENTICATION && tlv.type != TLV_PURGE_ORIGINATOR &&
            tlv.type != TLV_HOSTNAME && tlv.type != TLV_INSTANCE)
            return true;
    return false;
}

static bool key_verifies(const struct key *key, const struct isis_pdu *pdu)
{
    struct isis_tlvs tlvs = pdu->tlvs;
    struct isis_tlv tlv;
    do {
        if (!isis_tlv_find(&tlvs, TLV_AUTHENTICATION, &tlv))
            return false;
    } while (tlv.length == 0 || tlv.value[0] != key->type);

    struct wire_reader reader = wire_reader(tlv.value + 1, tlv.length - 1u);
    if (key->type == AUTH_HMAC_SHA && wire_read16(&reader) != key->id)
        return false;
    if (reader.left != proof_size(key) || (key->hash && is_forged_purge(pdu)))
        return false;

    size_t proof_at = (size_t)(reader.at - pdu->bytes);
    uint8_t *copy = xmemdup(pdu->bytes, pdu->length);
    bool right = prove(key, pdu->header.kind, copy, pdu->length, proof_at) &&
                 CRYPTO_memcmp(copy + proof_at, reader.at, reader.left) == 0;
    free(copy);
    return right;
}

bool isis_auth_verify(const struct isis_auth *auth, const struct isis_pdu *pdu)
{
    if (!auth->kind)
        return true;
    if (auth->kind != CONFIG_PASSWORD_KEY_CHAIN) {
        struct key key = sending_key(auth);
        return key_verifies(&key, pdu);
    }
    for (uint32_t i = 0; i < auth->chain->key_count; i++) {
        struct key key = chain_key(&auth->chain->keys[i]);
        if (!auth->chain->keys[i].accepted)
            continue;
        if (key_verifies(&key, pdu))
            return true;
        key.plain = !key.plain;
        if (preparation_matters(&key) && key_verifies(&key, pdu))
            return true;
    }
    return false;
}
