#include "tools/input/spaces/spaces.h"

#include <stdlib.h>
#include <string.h>

#include "tools/input/spaces/mappings.h"
#include "tools/input/spaces/residency.h"

enum { MALLOC_ID, MMAP_ID, FIRST_POOL_ID };

/* The first half of a realloc in a pool. */
typedef struct {
    uint64_t thread;
    uint64_t old_address;
    bool pending;
} resize;

struct ht_spaces {
    const char *chosen;
    ht_space_tables tables;
    HT_ARRAY(ht_space *) all;
    ht_map pools; /* by the key of each one's name; the ids follow those of the spaces */
    ht_map resizes;
    ht_mappings mappings;
    /* Shared mappings are followed in the same way, but are not among `all`. */
    ht_space_tables shared_tables;
    ht_space shared_space;
    ht_mappings shared_mappings;
    ht_call_queue queue;
    size_t taken;           /* of the queue */
    uint64_t earlier_calls; /* before the queue's first */
};

/* Takes over `name`. */
static ht_space *add_space(ht_spaces *spaces, char *name)
{
    ht_space *space = ht_alloc(1, sizeof *space);
    bool chosen = spaces->chosen && strcmp(name, spaces->chosen) == 0;
    *space = (ht_space){.name = name,
                        .tables = &spaces->tables,
                        .id = (uint32_t)spaces->all.count,
                        .queue = chosen ? &spaces->queue : NULL};
    return *HT_PUSH(spaces->all) = space;
}

ht_spaces *ht_spaces_create(const ht_input_options *options)
{
    ht_spaces *spaces = ht_alloc(1, sizeof *spaces);
    *spaces = (ht_spaces){.chosen = options->space,
                          .tables = ht_space_tables_empty(options->keeps_levels),
                          .pools = ht_map_of(sizeof(uint64_t)),
                          .resizes = ht_map_of(sizeof(resize))};
    add_space(spaces, ht_copy(HT_MALLOC_SPACE))->used = true;
    spaces->mappings = ht_mappings_of(add_space(spaces, ht_copy(HT_MMAP_SPACE)), false);
    spaces->shared_tables = ht_space_tables_empty(false);
    spaces->shared_space.tables = &spaces->shared_tables;
    spaces->shared_mappings = ht_mappings_of(&spaces->shared_space, true);
    return spaces;
}

void ht_spaces_destroy(ht_spaces *spaces)
{
    for (size_t i = 0; i < spaces->all.count; i++) {
        ht_space_release(spaces->all.items[i]);
        free(spaces->all.items[i]);
    }
    free(spaces->all.items);
    free(spaces->queue.items);
    ht_mappings_release(&spaces->mappings);
    ht_space_tables_release(&spaces->tables);
    ht_mappings_release(&spaces->shared_mappings);
    ht_space_release(&spaces->shared_space);
    ht_space_tables_release(&spaces->shared_tables);
    ht_map_clear(&spaces->pools);
    ht_map_clear(&spaces->resizes);
    free(spaces);
}

static ht_space *pool_of(ht_spaces *spaces, uint64_t key, const char *name)
{
    size_t id = FIRST_POOL_ID + ht_map_id(&spaces->pools, key);
    if (id < spaces->all.count)
        return spaces->all.items[id];
    bool taken = !*name || strcmp(name, HT_MALLOC_SPACE) == 0 || strcmp(name, HT_MMAP_SPACE) == 0;
    return add_space(spaces, ht_format("%s%s", taken ? "pool:" : "", name));
}

static void add_pool_note(ht_spaces *spaces, ht_space *pool, const ht_note *note)
{
    ht_call call = {
        .time_ms = note->time_ms, .address = note->values[1], .thread = note->thread, .op = HT_FREE};
    resize *half = ht_map_at(&spaces->resizes, note->thread);
    if (note->kind == HT_NOTE_POOL_ALLOC) {
        call.op = half->pending ? HT_REALLOC : HT_MALLOC;
        call.old_address = half->pending ? half->old_address : 0;
        call.size = note->values[2];
        call.stack = note->stack;
        half->pending = false;
        ht_space_apply(pool, &call);
    } else if (note->kind == HT_NOTE_POOL_RESET) {
        for (size_t left = pool->blocks.count; left--;) {
            call.address = pool->blocks.items[left].address;
            ht_space_apply(pool, &call);
        }
    } else if (note->values[2] == HT_POOL_RESIZING) {
        *half = (resize){note->thread, call.address, true};
    } else if (call.address) {
        ht_space_apply(pool, &call);
    }
}

void ht_spaces_add_note(ht_spaces *spaces, const ht_note *note, const char *pool_name)
{
    if (ht_note_is_of_pool(note)) {
        add_pool_note(spaces, pool_of(spaces, note->values[0], pool_name), note);
    } else {
        ht_mappings_apply(&spaces->mappings, note);
        ht_mappings_apply(&spaces->shared_mappings, note);
    }
}

void ht_spaces_add_malloc_calls(ht_spaces *spaces, const ht_call *calls, size_t count)
{
    for (size_t i = 0; i < count; i++)
        ht_space_apply(spaces->all.items[MALLOC_ID], &calls[i]);
}

uint64_t ht_spaces_call_count(const ht_spaces *spaces)
{
    return spaces->earlier_calls + spaces->queue.count;
}

size_t ht_spaces_take_calls(ht_spaces *spaces, ht_call *calls, size_t capacity)
{
    size_t count = ht_min(capacity, spaces->queue.count - spaces->taken);
    for (size_t i = 0; i < count; i++)
        calls[i] = spaces->queue.items[spaces->taken++];
    if (spaces->taken == spaces->queue.count) {
        spaces->earlier_calls += spaces->taken;
        spaces->taken = spaces->queue.count = 0;
    }
    return count;
}

ht_space_list ht_spaces_figures(const ht_spaces *spaces)
{
    return ht_space_figures_of(spaces->all.items, spaces->all.count);
}

ht_bytes_by_stack ht_spaces_shared_mappings(const ht_spaces *spaces)
{
    ht_bytes_by_stack sums = {0};
    for (size_t i = 0; i < spaces->shared_space.blocks.count; i++) {
        const ht_block *block = &spaces->shared_space.blocks.items[i];
        *HT_PUSH(sums) = (ht_stack_bytes){block->stack, block->size};
    }
    ht_bytes_by_stack_join(&sums);
    return sums;
}

bool ht_spaces_read_residency(ht_spaces *spaces, ht_bytes_cursor payload, ht_residency *residency)
{
    return ht_residency_read(payload, &spaces->mappings, residency);
}
