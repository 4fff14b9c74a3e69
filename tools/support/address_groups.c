#include "tools/support/address_groups.h"

#include <inttypes.h>
#include <string.h>

#include "core/base/macros.h"
#include "core/base/text.h"
#include "tools/support/memory.h"

/* One heap may have been far larger than it needed to be, and be used from both ends. */
enum { NEAR = 64 << 10, FAR_IN_HEAPS = 8 };

static uint64_t gap_after(const ht_address_group *group)
{
    return group[1].start - ht_min(group[1].start, group->end);
}

/* Joins the closest two, while they are near or there are too many. */
static void join(ht_address_groups *groups, uint64_t near)
{
    while (groups->count > 1) {
        ht_address_group *closest = groups->items, *last = groups->items + groups->count - 1;
        for (ht_address_group *group = closest; group < last; group++)
            if (gap_after(group) < gap_after(closest))
                closest = group;
        if (gap_after(closest) > near && groups->count <= HT_ADDRESS_GROUPS_MAX)
            return;
        closest->end = ht_max(closest->end, closest[1].end);
        memmove(closest + 1, closest + 2, (size_t)(last - closest - 1) * sizeof *closest);
        groups->count--;
    }
}

void ht_address_groups_add(ht_address_groups *groups, uint64_t address, uint64_t size)
{
    if (!address || address > UINT32_MAX || size > UINT32_MAX)
        return;
    size_t at = 0;
    while (at < groups->count && groups->items[at].start <= address)
        at++;
    if (at && address + size <= groups->items[at - 1].end)
        return;
    memmove(groups->items + at + 1, groups->items + at, (groups->count++ - at) * sizeof *groups->items);
    groups->items[at] = (ht_address_group){address, address + size};
    join(groups, NEAR);
}

char *ht_address_groups_describe(const ht_address_groups *groups, uint64_t heap_size)
{
    ht_address_groups far = *groups;
    join(&far, ht_min(heap_size, UINT32_MAX) * FAR_IN_HEAPS);
    if (far.count < 2)
        return NULL;
    char list[HT_ADDRESS_GROUPS_MAX * sizeof ", 0x100000000 to 0x100000000"];
    ht_text text = ht_text_in(list, sizeof list);
    for (size_t i = 0; i < far.count; i++)
        ht_text_printf(&text, "%s0x%" PRIx64 " to 0x%" PRIx64, i ? ", " : "", far.items[i].start,
                       far.items[i].end);
    return ht_copy(list);
}
