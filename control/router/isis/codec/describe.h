/* An LSP's TLVs in words, for the operator. A pure function. */
#pragma once

#include "control/router/isis/codec/tlv.h"

#include <jansson.h>

/* An array of {type, name, text}, one for each entry of each TLV. Links add {neighbor, metric,
 * topology} and prefixes {prefix, metric, topology, down, external}. No secret is shown. */
json_t *isis_describe_tlvs(struct isis_tlvs tlvs);
