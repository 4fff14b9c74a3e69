/* Matthew Conte's TLSF: holes are filed by the class of their payload, newest first. A block or hole is
 * one word and its payload. */
#include "core/base/map.h"
#include "core/heap/heap.h"

enum { ROW_BITS = 5, ROW_CLASSES = 1 << ROW_BITS, ROWS = 64 };

typedef struct {
    uint64_t index;
    uint32_t newer; /* in the same class, or HT_NO_ID */
    uint32_t older;
} filed_hole;

typedef struct {
    ht_map holes;       /* of filed_hole */
    uint64_t used_rows; /* a bit for each row with a hole */
    uint32_t used_classes[ROWS];
    uint32_t newest[ROWS * ROW_CLASSES]; /* meaningful only in a used class */
} files;

static ht_geometry geometry(const ht_heap_options *options)
{
    uint64_t word = options->word;
    uint64_t words = options->heap_size / word;
    return (ht_geometry){.align = word,
                         .header = word,
                         .smallest_block = 4 * word,
                         .smallest_hole = 4 * word,
                         .capacity = words >= 5 ? (words - 1) * word : 0};
}

/* The words of payload in `size` bytes, rounded up. */
static uint64_t payload_words(const ht_heap *heap, uint64_t size)
{
    return (size - 1) >> __builtin_ctzll(heap->geometry.align);
}

/* The classes of this payload's row are 2^width_bits words wide. */
static unsigned width_bits(uint64_t words)
{
    return (unsigned)(63 - __builtin_clzll(words | ROW_CLASSES)) - ROW_BITS;
}

static unsigned class_of(uint64_t words)
{
    return width_bits(words) * ROW_CLASSES + (unsigned)(words >> width_bits(words));
}

static uint32_t newest_of(const files *state, unsigned class)
{
    bool used = state->used_classes[class / ROW_CLASSES] >> class % ROW_CLASSES & 1;
    return used ? state->newest[class] : HT_NO_ID;
}

static void set_newest(files *state, unsigned class, uint32_t id)
{
    unsigned row = class / ROW_CLASSES;
    state->newest[class] = id;
    state->used_classes[row] &= ~(1U << class % ROW_CLASSES);
    state->used_classes[row] |= (uint32_t)(id != HT_NO_ID) << class % ROW_CLASSES;
    state->used_rows &= ~(UINT64_C(1) << row);
    state->used_rows |= (uint64_t)(state->used_classes[row] != 0) << row;
}

static filed_hole *filed(const files *state, uint32_t id)
{
    return ht_map_record(&state->holes, id);
}

static bool file(files *state, unsigned class, uint64_t index)
{
    uint32_t id = ht_map_add(&state->holes, index);
    if (id == HT_NO_ID)
        return false;
    uint32_t older = newest_of(state, class);
    *filed(state, id) = (filed_hole){index, HT_NO_ID, older};
    if (older != HT_NO_ID)
        filed(state, older)->newer = id;
    set_newest(state, class, id);
    return true;
}

static void unfile(files *state, unsigned class, uint64_t index)
{
    const filed_hole *hole = filed(state, ht_map_remove(&state->holes, index));
    if (hole->older != HT_NO_ID)
        filed(state, hole->older)->newer = hole->newer;
    if (hole->newer != HT_NO_ID)
        filed(state, hole->newer)->older = hole->older;
    else
        set_newest(state, class, hole->older);
}

static void watch(void *context, ht_extent hole, bool appears)
{
    ht_heap *heap = context;
    unsigned class = class_of(payload_words(heap, hole.size));
    if (heap->out_of_memory)
        return;
    if (appears)
        heap->out_of_memory = !file(heap->state, class, hole.index);
    else
        unfile(heap->state, class, hole.index);
}

static ht_hole find(const ht_heap *heap, uint64_t size)
{
    const files *state = heap->state;
    uint64_t words = payload_words(heap, size);
    unsigned class = class_of(words + (UINT64_C(1) << width_bits(words)) - 1);
    unsigned row = class / ROW_CLASSES;
    uint32_t classes = state->used_classes[row] & ~0U << class % ROW_CLASSES;
    if (!classes) {
        uint64_t rows = state->used_rows & ~UINT64_C(1) << row;
        if (!rows)
            return (ht_hole){0};
        row = (unsigned)__builtin_ctzll(rows);
        classes = state->used_classes[row];
    }
    uint32_t id = state->newest[row * ROW_CLASSES + (unsigned)__builtin_ctz(classes)];
    return ht_holes_beyond(&heap->holes, filed(state, id)->index);
}

static void start(ht_heap *heap)
{
    ((files *)heap->state)->holes = ht_map_of(sizeof(filed_hole));
}

static void stop(ht_heap *heap)
{
    ht_map_clear(&((files *)heap->state)->holes);
}

static bool knows(const ht_heap *heap, ht_extent hole)
{
    const files *state = heap->state;
    uint32_t id = ht_map_find(&state->holes, hole.index);
    if (id == HT_NO_ID)
        return false;
    uint32_t newest = newest_of(state, class_of(payload_words(heap, hole.size)));
    uint32_t newer = filed(state, id)->newer;
    return newer == HT_NO_ID ? newest == id : newest != HT_NO_ID && filed(state, newer)->older == id;
}

static uint64_t count(const ht_heap *heap)
{
    return ((const files *)heap->state)->holes.count;
}

const ht_model ht_tlsf = {
    .name = "tlsf",
    .title = "tlsf",
    .embedded = true,
    .geometry = geometry,
    .find = find,
    .watcher = watch,
    .state_size = sizeof(files),
    .start = start,
    .stop = stop,
    .knows = knows,
    .count = count,
};
