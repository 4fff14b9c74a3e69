/* Matthew Conte's TLSF, and ESP-IDF's heap, which is built on it. A block or hole is one word and its
 * payload. Holes are listed by the size class of their payload, newest first. */
#include "core/heap/heap.h"
#include "core/heap/models/free_lists.h"

enum { SMALLEST_WORDS = 4 };

/* ESP-IDF puts multi_heap's record and then TLSF's control structure at the start of the region. */
enum { ESP_HEAP_RECORD = 20, ESP_CONTROL_BASE = 56, ESP_SMALL_POOL = 16 << 10, ESP_MEDIUM_POOL = 256 << 10 };

static ht_geometry geometry_of(const ht_heap_options *options, uint64_t control, unsigned class_bits)
{
    uint64_t word = options->word;
    uint64_t pool = ht_round_down(options->heap_size - ht_min(control, options->heap_size), word);
    return (ht_geometry){.align = word,
                         .header = word,
                         .added = word,
                         .smallest_block = SMALLEST_WORDS * word,
                         .smallest_hole = SMALLEST_WORDS * word,
                         .control = ht_min(control, options->heap_size),
                         .capacity = pool > SMALLEST_WORDS * word ? pool - word : 0,
                         .class_bits = class_bits};
}

static ht_geometry tlsf_geometry(const ht_heap_options *options)
{
    return geometry_of(options, 0, 5);
}

/* A smaller region gets fewer classes, which keeps its control structure small. */
static ht_geometry esp_geometry(const ht_heap_options *options)
{
    uint64_t pool = options->heap_size - ht_min(ESP_HEAP_RECORD, options->heap_size);
    unsigned class_bits = pool <= ESP_SMALL_POOL ? 3 : pool <= ESP_MEDIUM_POOL ? 4 : 5;
    uint64_t classes = UINT64_C(1) << class_bits;
    uint64_t rows = ht_log2(pool | classes) - class_bits;
    return geometry_of(options, ESP_CONTROL_BASE + options->word * rows * (classes + 1), class_bits);
}

/* The words of payload in `size` bytes, rounded up. */
static uint64_t payload_words(const ht_heap *heap, uint64_t size)
{
    return (size - 1) >> __builtin_ctzll(heap->geometry.align);
}

/* The class of this payload is 2^width_bits words wide. */
static unsigned width_bits(const ht_heap *heap, uint64_t words)
{
    return ht_log2(words | UINT64_C(1) << heap->geometry.class_bits) - heap->geometry.class_bits;
}

static unsigned list_of(const ht_heap *heap, uint64_t size)
{
    uint64_t words = payload_words(heap, size);
    unsigned width = width_bits(heap, words);
    return (width << heap->geometry.class_bits) + (unsigned)(words >> width);
}

/* The smallest size that starts a class and is at least `size`: every hole of that class has room. */
static uint64_t rounded_to_class(const ht_heap *heap, uint64_t size)
{
    uint64_t words = payload_words(heap, size);
    return (ht_round_up(words, UINT64_C(1) << width_bits(heap, words)) + 1) * heap->geometry.align;
}

static bool place(const ht_heap *heap, const ht_need *need, ht_cut *cut)
{
    unsigned list = list_of(heap, rounded_to_class(heap, need->room));
    return ht_free_lists_cut(heap, need, ht_free_lists_first_from(heap, list), cut);
}

/* Since ESP-IDF 5.4, the block itself grows to its class. */
static bool place_rounded(const ht_heap *heap, const ht_need *need, ht_cut *cut)
{
    ht_need rounded = *need;
    rounded.size = rounded_to_class(heap, need->size);
    rounded.room += rounded.size - need->size;
    return rounded.room >= need->room && rounded.room <= HT_HEAP_LIMIT && place(heap, &rounded, cut);
}

static void watch(void *context, ht_extent hole, bool appears)
{
    ht_heap *heap = context;
    unsigned list = list_of(heap, hole.size);
    if (!appears) {
        ht_free_lists_remove(heap, list, hole);
        return;
    }
    const ht_listed_hole *newest = ht_free_lists_add(heap, list, hole);
    if (newest)
        ht_free_lists_turn_to(heap, list, newest);
}

static const char *check(const ht_heap *heap)
{
    return ht_free_lists_check(heap, list_of);
}

static const ht_hole_order by_class = {ht_free_lists_start, ht_free_lists_stop, watch, check};

static const char refusal[] = "it looks only in size classes whose every hole is large enough";
static const char esp_setting[] = "the size of the region that is registered as a heap";

const ht_model ht_tlsf = {
    .embedded = true,
    .setting = "the size of the pool; TLSF's control structure, tlsf_size() bytes, comes on top",
    .refusal = refusal,
    .geometry = tlsf_geometry,
    .place = place,
    .resize = ht_resize_in_place,
    .order = &by_class,
};

const ht_model ht_esp_idf = {
    .embedded = true,
    .only_word = 4,
    .setting = esp_setting,
    .refusal = refusal,
    .geometry = esp_geometry,
    .place = place_rounded,
    .resize = ht_resize_in_place,
    .order = &by_class,
};

const ht_model ht_esp_idf_5_3 = {
    .embedded = true,
    .only_word = 4,
    .setting = esp_setting,
    .refusal = refusal,
    .geometry = esp_geometry,
    .place = place,
    .resize = ht_resize_in_place,
    .order = &by_class,
};
