/* Signs and verifies PDUs: cleartext (ISO 10589), HMAC-MD5 (RFC 5304) and HMAC-SHA (RFC 5310).
 * Pure functions; secrets are compared in constant time. */
#pragma once

#include "control/router/isis/codec/pdu.h"
#include "shared/config/config.h"

/* The first byte of TLV 10. */
enum isis_auth_type {
    AUTH_CLEARTEXT = 1,
    AUTH_HMAC_SHA = 3,
    AUTH_HMAC_MD5 = 54
};

/* Points into a configuration. All zero signs nothing and accepts anything. */
struct isis_auth {
    enum config_password_kind kind;
    const char *secret;
    const struct config_key_chain *chain;
};

struct isis_auth isis_auth_from(const struct config *config,
                                const struct config_password *password);
/* Whether the two would sign a PDU alike. */
bool isis_auth_signs_alike(const struct isis_auth *a, const struct isis_auth *b);
/* The bytes that signing adds to a PDU. */
size_t isis_auth_size(const struct isis_auth *auth);

/* isis_pdu_begin(), and room for the signature. */
void isis_signed_begin(struct wire_writer *writer, const struct isis_header *header,
                       const struct isis_auth *auth);
/* Sets the length, the signature and an LSP's checksum. Is false if the PDU did not fit. */
bool isis_signed_end(struct wire_writer *writer, enum isis_pdu_kind kind,
                     const struct isis_auth *auth);

bool isis_auth_verify(const struct isis_auth *auth, const struct isis_pdu *pdu);
