/* The protocol's tests are one program, so that tshark sees all that they send in one go.
 * Each function runs a group, and gives the number of failures. */
#pragma once

int test_adjacencies(void);
int test_lans(void);
int test_flooding(void);
int test_origination(void);
int test_authentication(void);
int test_overload(void);
int test_restart(void);
int test_redistribution(void);
