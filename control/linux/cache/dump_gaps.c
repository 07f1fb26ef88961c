#include "control/linux/cache/dump_gaps.h"

struct noted_address {
    struct ip_address address;
    bool had_deletion, ended_part;
};

void dump_gaps_reset(struct dump_gaps *gaps)
{
    table_clear(&gaps->addresses);
    *gaps = (struct dump_gaps){.addresses = TABLE_OF(struct noted_address, address)};
}

void dump_gaps_note_deletion(struct dump_gaps *gaps, const struct ip_prefix *prefix)
{
    if (prefix->address.family == IP_V6) {
        gaps->of_family[IP_V6] = true;
        return;
    }
    struct noted_address *noted = table_insert(&gaps->addresses, &prefix->address, NULL);
    noted->had_deletion = true;
    gaps->of_family[IP_V4] |= noted->ended_part;
}

void dump_gaps_note_end_of_part(struct dump_gaps *gaps, const struct ip_prefix *last)
{
    struct noted_address *noted = table_insert(&gaps->addresses, &last->address, NULL);
    noted->ended_part = true;
    gaps->of_family[IP_V4] |= noted->had_deletion;
}

void dump_gaps_assume(struct dump_gaps *gaps)
{
    gaps->of_family[IP_V4] = gaps->of_family[IP_V6] = true;
}

bool dump_gaps_any(const struct dump_gaps *gaps)
{
    return gaps->of_family[IP_V4] || gaps->of_family[IP_V6];
}

bool dump_gaps_may_hide(const struct dump_gaps *gaps, const struct ip_prefix *prefix)
{
    if (!gaps->of_family[prefix->address.family])
        return false;
    const struct noted_address *noted = table_find(&gaps->addresses, &prefix->address);
    return prefix->address.family == IP_V6 || (noted && noted->ended_part);
}
