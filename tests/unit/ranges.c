/* The tree of ranges against a plain array with a tag for each address. */
#include "tools/support/ranges.h"

#include <string.h>

#include "tests/unit/check.h"

enum { SPACE = 60000, ROUNDS = 12, STEPS = 12000 };

/* 0 where there is no range. Painting joins ranges of one tag, so a run of one tag is one range. */
static uint32_t tags[SPACE + 1];

static ht_range run_at(uint64_t start)
{
    uint64_t end = start;
    while (tags[end] == tags[start])
        end++;
    return (ht_range){start, end, tags[start]};
}

static bool starts_run(uint64_t address)
{
    return tags[address] && (address == 0 || tags[address - 1] != tags[address]);
}

/* The nearest run that starts at `address` or beyond it in that direction. */
static ht_range find_run(int64_t address, int direction)
{
    for (; address >= 0 && address < SPACE; address += direction)
        if (starts_run((uint64_t)address))
            return run_at((uint64_t)address);
    return (ht_range){0};
}

static bool same(ht_range a, ht_range b)
{
    return a.start == b.start && a.end == b.end && a.tag == b.tag;
}

static void fill(ht_range range, uint32_t tag)
{
    for (uint64_t address = range.start; address < range.end; address++)
        tags[address] = tag;
}

static void check_cursor(const ht_ranges *ranges, uint64_t address)
{
    CHECK(same(ht_ranges_current(ranges), find_run((int64_t)address, 1)));
    CHECK(same(ht_ranges_previous(ranges), find_run((int64_t)address - 1, -1)));
}

static void check_all(ht_ranges *ranges)
{
    ht_ranges_seek(ranges, 0);
    for (ht_range run = find_run(0, 1); run.end; run = find_run((int64_t)run.end, 1))
        CHECK(same(ht_ranges_next(ranges), run));
    CHECK(!ht_ranges_next(ranges).end);
}

static void remove_at(ht_ranges *ranges, uint64_t address)
{
    ht_range expected = starts_run(address) ? run_at(address) : (ht_range){0};
    CHECK(same(ht_ranges_remove(ranges, address), expected));
    fill(expected, 0);
}

int main(void)
{
    uint64_t seed = 1;
    ht_ranges *ranges = ht_ranges_create();
    for (int round = 0; round < ROUNDS; round++) {
        for (int step = 0; step < STEPS; step++) {
            uint64_t start = random_below(&seed, SPACE);
            uint64_t length = 1 + random_below(&seed, step % 3000 ? 4 : 5000);
            if (step % 4 == 0) {
                remove_at(ranges, start);
                if (step % 64 == 0)
                    check_cursor(ranges, start);
                continue;
            }
            uint32_t tag = 1 + (uint32_t)random_below(&seed, round % 2 ? 3 : 1000);
            ht_range range = {start, ht_min(start + length, SPACE), tag};
            ht_ranges_paint(ranges, range);
            fill(range, tag);
        }
        check_all(ranges);
        /* Empty a long stretch, or everything, from either end. */
        uint64_t low = round % 3 ? random_below(&seed, SPACE / 2) : 0, count = round % 3 ? SPACE / 2 : SPACE;
        for (uint64_t i = 0; i < count; i++)
            remove_at(ranges, low + (round % 2 ? i : count - 1 - i));
        ht_ranges_seek(ranges, low);
        check_cursor(ranges, low);
        check_all(ranges);
    }
    ht_ranges_destroy(ranges);
    return 0;
}
