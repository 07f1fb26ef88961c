/* Publication, reclamation and moves in the FIB, for one word with one block below it.
 *
 * The writer fills a block in two stores, publishes it, retires the old one with a ticket, and
 * reuses a block once no reader that counts shows that ticket or an earlier epoch. With no block
 * to spare it moves the table, and from then on ignores sections that began before the move.
 * It also reuses the group of an old answer once no reader at all shows the ticket.
 * A reader may stand still anywhere. Memory here is sequentially consistent, which the fences in
 * shared/fib/grace.h make true of the slots.
 *
 * With -DNO_GRACE the writer does not look at the slots, and spin must find a wrong answer. */

#define READERS 2
#define BLOCKS 2
#define UPDATES 3
#define TABLES (UPDATES + 1)

typedef table_t {
    byte word;
    byte first[BLOCKS];
    byte second[BLOCKS]
};

table_t table[TABLES];
byte handle;
byte epoch = 1;
byte slot[READERS];
byte started, finished; /* the updates that the writer has begun and completed */
byte reused_below;      /* answers older than this name groups that now mean something else */

active proctype writer()
{
    byte ticket, moved_after, current, spare, r;
    bool held, group_held;

    do
    :: started < UPDATES ->
        started++;
        held = false;
        group_held = false;
#ifndef NO_GRACE
        for (r : 0 .. READERS - 1) {
            d_step {
                held = held || (slot[r] > moved_after && slot[r] <= ticket);
                group_held = group_held || (slot[r] > 0 && slot[r] <= ticket)
            }
        }
#endif
        reused_below = (group_held -> reused_below : finished);
        if
        :: held ->
            d_step {
                table[current + 1].word = table[current].word;
                for (r : 0 .. BLOCKS - 1) {
                    table[current + 1].first[r] = table[current].first[r];
                    table[current + 1].second[r] = table[current].second[r]
                }
                current++;
                moved_after = epoch;
                epoch++
            }
            handle = current
        :: else
        fi;

        spare = 1 - table[current].word;
        table[current].first[spare] = started;
        table[current].second[spare] = started;
        table[current].word = spare;
        finished = started;
        d_step {
            ticket = epoch;
            epoch++
        }
    :: else -> break
    od
}

active [READERS] proctype reader()
{
    byte oldest, mine, seen, block, first, second;

    oldest = finished;
    do
    :: mine = handle;
        seen = epoch;
        slot[_pid - 1] = seen;
        if
        :: mine == handle -> break
        :: else -> slot[_pid - 1] = 0
        fi
    od;

    block = table[mine].word;
    first = table[mine].first[block];
    second = table[mine].second[block];
    assert(first == second && oldest <= first && first <= started && first >= reused_below);

    slot[_pid - 1] = 0
}
