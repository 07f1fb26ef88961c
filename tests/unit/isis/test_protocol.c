#include "tests/unit/isis/groups.h"
#include "tests/unit/isis/tshark.h"
#include "tests/unit/unit.h"

TEST(tshark_has_no_complaint_about_any_pdu_sent)
{
    assert_true(tshark_check_recorded() > 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tshark_has_no_complaint_about_any_pdu_sent)};
    int failures = test_adjacencies();
    failures += test_lans();
    failures += test_flooding();
    failures += test_origination();
    failures += test_authentication();
    failures += test_overload();
    failures += test_restart();
    failures += test_redistribution();
    return failures + cmocka_run_group_tests(tests, NULL, NULL);
}
