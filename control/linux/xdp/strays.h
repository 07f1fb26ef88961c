/* A device keeps its XDP program when it moves to another network namespace, and only a thread in
 * that namespace can take it off. Any thread. */
#pragma once

/* Detaches, from the devices of other namespaces, each program that reads the FIB with this map of
 * tables. Another router's program reads another FIB. Logs what it does, and what it cannot do. */
void strays_detach(int tables_descriptor);
