#include "tools/input/spaces/mappings.h"

/* A range's tag is the serial number of the call that mapped it, with this bit. Serials wrap around. */
enum { ACCESSIBLE = 1, SERIAL_STEP = 2 };

typedef struct {
    uint64_t thread;
    uint32_t serial; /* ranges mapped after this one are another's, in memory that was given up already */
    bool is_own, accessible;
} release;

ht_mappings ht_mappings_of(ht_space *space, bool shared)
{
    return (ht_mappings){.space = space,
                         .shared = shared,
                         .ranges = ht_ranges_create(),
                         .releases = ht_map_of(sizeof(release))};
}

void ht_mappings_release(ht_mappings *mappings)
{
    ht_ranges_destroy(mappings->ranges);
    ht_map_clear(&mappings->releases);
}

static void add_range(ht_mappings *mappings, ht_range range, const ht_note *note)
{
    ht_ranges_insert(mappings->ranges, range);
    if (range.tag & ACCESSIBLE)
        ht_space_apply(mappings->space, &(ht_call){.time_ms = note->time_ms,
                                                   .size = range.end - range.start,
                                                   .address = range.start,
                                                   .thread = note->thread,
                                                   .stack = note->stack,
                                                   .op = HT_MALLOC});
}

/* Takes the part from `start` up to `end` out of a range. What is left keeps its site and its thread. */
static void cut_range(ht_mappings *mappings, ht_range old, uint64_t start, uint64_t end, const ht_note *note)
{
    ht_ranges_remove(mappings->ranges, old.start);
    const ht_block *block = old.tag & ACCESSIBLE ? ht_space_block(mappings->space, old.start) : NULL;
    ht_call call = {.time_ms = note->time_ms, .old_address = old.start, .op = HT_REALLOC};
    if (block) {
        call.thread = block->thread;
        call.stack = block->stack;
    }
    const ht_range rests[] = {{old.start, start, old.tag}, {end, old.end, old.tag}};
    for (size_t i = 0; i < HT_COUNT(rests); i++) {
        if (rests[i].start >= rests[i].end)
            continue;
        ht_ranges_insert(mappings->ranges, rests[i]);
        call.address = rests[i].start;
        call.size = rests[i].end - rests[i].start;
        if (block)
            ht_space_apply(mappings->space, &call);
        call.old_address = 0;
        call.op = HT_MALLOC;
    }
    if (block && call.op == HT_REALLOC)
        ht_space_apply(mappings->space, &(ht_call){.time_ms = note->time_ms,
                                                   .address = old.start,
                                                   .thread = note->thread,
                                                   .op = HT_FREE});
}

static bool is_mapped_since(const ht_mappings *mappings, ht_range range, uint32_t serial)
{
    return mappings->serial - (range.tag & ~(uint32_t)ACCESSIBLE) < mappings->serial - serial;
}

static void unmap(ht_mappings *mappings, uint64_t start, uint64_t end, uint32_t serial, const ht_note *note)
{
    for (ht_range old;
         start < end && (old = ht_ranges_first_beyond(mappings->ranges, start)).end && old.start < end;
         start = old.end)
        if (!is_mapped_since(mappings, old, serial))
            cut_range(mappings, old, start, end, note);
}

static void protect(ht_mappings *mappings, uint64_t start, uint64_t end, bool accessible, const ht_note *note)
{
    for (ht_range old;
         start < end && (old = ht_ranges_first_beyond(mappings->ranges, start)).end && old.start < end;
         start = old.end) {
        if ((old.tag & ACCESSIBLE) == accessible)
            continue;
        cut_range(mappings, old, start, end, note);
        add_range(mappings, (ht_range){ht_max(start, old.start), ht_min(end, old.end), old.tag ^ ACCESSIBLE},
                  note);
    }
}

static void map(ht_mappings *mappings, uint64_t start, uint64_t end, const ht_note *note)
{
    uint64_t flags = note->values[2];
    release like = {.is_own = mappings->shared ? flags & HT_MAPPING_SHARED : !(flags & HT_MAPPING_FOREIGN),
                    .accessible = flags & HT_MAPPING_ACCESS};
    if (flags & HT_MAPPING_MOVED)
        like = *(const release *)ht_map_at(&mappings->releases, note->thread);
    unmap(mappings, start, end, mappings->serial, note);
    mappings->serial += SERIAL_STEP;
    if (like.is_own && start < end)
        add_range(mappings, (ht_range){start, end, mappings->serial | like.accessible}, note);
}

void ht_mappings_apply(ht_mappings *mappings, const ht_note *note)
{
    uint64_t start = note->values[0], end = start + ht_min(note->values[1], UINT64_MAX - 1 - start);
    if (start == 0 || start == UINT64_MAX)
        return;
    if (note->kind == HT_NOTE_MAP) {
        map(mappings, start, end, note);
    } else if (note->kind == HT_NOTE_PROTECT) {
        protect(mappings, start, end, note->values[2] & HT_MAPPING_ACCESS, note);
    } else if (note->kind == HT_NOTE_UNMAP) {
        unmap(mappings, start, end, ((const release *)ht_map_at(&mappings->releases, note->thread))->serial,
              note);
    } else {
        ht_range range = ht_ranges_first_beyond(mappings->ranges, start);
        *(release *)ht_map_at(&mappings->releases, note->thread) = (release){
            note->thread, mappings->serial, range.end && range.start <= start, range.tag & ACCESSIBLE};
    }
}
