#include "control/tools/topology/cost.h"

#include "shared/base/text.h"

#include <ctype.h>
#include <float.h>
#include <stdlib.h>
#include <string.h>

/* digits times ten to the exponent */
struct decimal {
    cost_sum_t digits;
    long exponent;
    bool negative;
};

/* Digits past these cannot reach the ninth decimal of a cost in range. */
#define KEPT_DIGITS_LIMIT ((cost_sum_t)COST_ONE * COST_ONE * COST_ONE)
#define MAX_EXPONENT 9999

static const char *scan_digits(const char *text, bool fraction, struct decimal *number)
{
    for (; isdigit((unsigned char)*text); text++) {
        if (number->digits < KEPT_DIGITS_LIMIT) {
            number->digits = number->digits * 10 + (unsigned)(*text - '0');
            number->exponent -= fraction;
        } else {
            number->exponent += !fraction;
        }
    }
    return text;
}

static bool scan_exponent(const char *text, struct decimal *number)
{
    bool negative = *text == '-';
    uint64_t value;
    if (!text_to_number(text + (negative || *text == '+'), 0, MAX_EXPONENT, &value))
        return false;
    number->exponent += negative ? -(long)value : (long)value;
    return true;
}

static bool scan_decimal(const char *text, struct decimal *number)
{
    static const char minus_sign[] = "−";

    *number = (struct decimal){0};
    if (strncmp(text, minus_sign, strlen(minus_sign)) == 0) {
        number->negative = true;
        text += strlen(minus_sign);
    } else if (*text == '-' || *text == '+') {
        number->negative = *text++ == '-';
    }
    const char *end = scan_digits(text, false, number);
    bool has_digits = end != text;
    if ((*end == '.' || *end == ',') && isdigit((unsigned char)end[1])) {
        end = scan_digits(end + 1, true, number);
        has_digits = true;
    } else if (*end == '.') {
        end++;
    }
    if (!has_digits)
        return false;
    return *end == 'e' || *end == 'E' ? scan_exponent(end + 1, number) : *end == '\0';
}

bool cost_is_number(const char *text)
{
    struct decimal number;
    return scan_decimal(text, &number);
}

bool cost_is_ambiguous(const char *text)
{
    size_t whole = strspn(text, "0123456789");
    return whole >= 1 && whole <= 3 && *text != '0' && text[whole] == ',' &&
           strspn(text + whole + 1, "0123456789") == 3 && !text[whole + 4];
}

/* In billionths, or some value above COST_MAX. */
static cost_sum_t to_billionths(const struct decimal *number)
{
    cost_sum_t value = number->digits;
    long shift = number->exponent + COST_DECIMALS;
    for (; shift > 0 && value && value <= COST_MAX; shift--)
        value *= 10;
    for (; shift < 0 && value; shift++)
        value = (value + (shift == -1 ? 5 : 0)) / 10;
    return value;
}

static bool refuse(const char *text, const char *reason, struct error *error)
{
    char shown[64];
    return error_set(error, "the cost \"%s\" %s",
                     text_printable(shown, sizeof(shown), text, strlen(text)), reason);
}

bool cost_parse(const char *text, cost_t *cost, struct error *error)
{
    struct decimal number;
    if (!scan_decimal(text, &number))
        return refuse(text, "is not a number", error);
    if (number.negative && number.digits)
        return refuse(text, "is negative", error);
    cost_sum_t value = to_billionths(&number);
    if (value > COST_MAX)
        return refuse(text, "is above the limit of 4000000000", error);
    if (!value && number.digits)
        return refuse(text, "is too small: costs have at most nine decimals", error);
    *cost = (cost_t)value;
    return true;
}

struct cost_text cost_text(cost_sum_t cost)
{
    char reversed[sizeof(struct cost_text)];
    size_t count = 0;
    for (; cost || count <= COST_DECIMALS; cost /= 10)
        reversed[count++] = (char)('0' + (int)(cost % 10));

    size_t zeros = 0;
    while (zeros < COST_DECIMALS && reversed[zeros] == '0')
        zeros++;

    struct cost_text result = {{0}};
    for (char *out = result.text; count > zeros; *out++ = reversed[--count])
        if (count == COST_DECIMALS)
            *out++ = '.';
    return result;
}

json_t *cost_json(cost_sum_t cost)
{
    if (cost % COST_ONE == 0 && cost / COST_ONE <= INT64_MAX)
        return json_integer((json_int_t)(cost / COST_ONE));
    /* One division of two exact doubles rounds as reading the text would. */
    if (cost < (cost_t)1 << DBL_MANT_DIG)
        return json_real((double)(cost_t)cost / COST_ONE);
    return json_real(strtod(cost_text(cost).text, NULL));
}
