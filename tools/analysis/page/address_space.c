#include "tools/analysis/page/address_space.h"

#include <stdlib.h>
#include <string.h>

#include "tools/support/sort.h"

enum { PAGE_SHIFT = 12, MOST_UNITS = 4096 };

typedef struct {
    uint64_t number; /* its address, shifted */
    uint64_t position;
} unit;

void ht_address_space_init(ht_address_space *space)
{
    *space = (ht_address_space){.units = ht_map_of(sizeof(unit)), .unit_shift = PAGE_SHIFT};
}

void ht_address_space_release(ht_address_space *space)
{
    ht_map_clear(&space->units);
    free(space->ranges.items);
}

/* Units are never removed, so their ids are 0 to count - 1. */
static const unit *unit_at(const ht_address_space *space, uint32_t id)
{
    return ht_map_record(&space->units, id);
}

static void double_units(ht_address_space *space)
{
    ht_map doubled = ht_map_of(sizeof(unit));
    for (uint32_t id = 0; id < space->units.count; id++)
        ht_map_at(&doubled, unit_at(space, id)->number / 2);
    ht_map_clear(&space->units);
    space->units = doubled;
    space->unit_shift++;
    memset(space->recent_units, 0, sizeof space->recent_units);
}

void ht_address_space_add(ht_address_space *space, uint64_t address, uint64_t size)
{
    if (size == 0)
        return;
    uint64_t last_byte = address + ht_min(size - 1, UINT64_MAX - address);
    while (size >> space->unit_shift > MOST_UNITS)
        double_units(space);
    for (uint64_t number = address >> space->unit_shift; number <= last_byte >> space->unit_shift; number++) {
        uint64_t *recent = &space->recent_units[number % HT_RECENT_UNITS];
        if (*recent != number + 1)
            ht_map_at(&space->units, number);
        *recent = number + 1;
    }
    while (space->units.count > MOST_UNITS)
        double_units(space);
}

void ht_address_space_close(ht_address_space *space)
{
    uint32_t count = space->units.count;
    uint64_t *numbers = ht_alloc(count, sizeof *numbers);
    for (uint32_t id = 0; id < count; id++)
        numbers[id] = unit_at(space, id)->number;
    ht_sort_numbers(numbers, count);

    for (uint32_t rank = 0; rank < count; rank++) {
        unit *placed = ht_map_at(&space->units, numbers[rank]);
        placed->position = (uint64_t)rank << space->unit_shift;
        if (rank == 0 || numbers[rank] != numbers[rank - 1] + 1)
            *HT_PUSH(space->ranges) =
                (ht_placed_range){placed->number << space->unit_shift, placed->position};
    }
    free(numbers);
    if (__builtin_mul_overflow(count, UINT64_C(1) << space->unit_shift, &space->size))
        space->size = UINT64_MAX;
}

uint64_t ht_address_space_position(const ht_address_space *space, uint64_t address)
{
    uint32_t id = ht_map_find(&space->units, address >> space->unit_shift);
    if (id == HT_NO_ID)
        return space->size;
    return unit_at(space, id)->position + (address & ((UINT64_C(1) << space->unit_shift) - 1));
}
