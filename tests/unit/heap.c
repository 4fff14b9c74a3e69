/* heap oracle|deep|embedded|million: seeded random calls into the mirror.
 * heap vector FLAG VALUE...: the calls on standard input, as "OP SIZE ADDRESS OLD_ADDRESS INDEX". */
#include <string.h>

#include "core/heap/models/model.h"
#include "tests/unit/heap_oracle.h"

typedef struct {
    ht_heap_options options;
    ht_mirror *mirror;
    ht_ledger ledger;
    ht_nodes nodes;
    uint64_t seed;
    uint64_t failures;
    uint64_t hash;
} subject;

static subject subject_of(ht_heap_options options, uint64_t seed)
{
    ht_error error = {0};
    subject heap = {options, ht_mirror_create(&options, &error), ht_ledger_empty(), .seed = seed};
    CHECK(heap.mirror);
    return heap;
}

static void subject_clear(subject *heap)
{
    ht_mirror_destroy(heap->mirror);
    ht_ledger_clear(&heap->ledger);
    ht_region_release(&heap->nodes.memory);
}

static uint64_t apply(subject *heap, ht_call call)
{
    bool allocates = call.op != HT_FREE;
    bool fits = allocates && ht_mirror_fits(heap->mirror, &heap->ledger, &call);
    ht_event event = {.call = call};
    uint64_t index;
    heap->ledger.totals.bytes_allocated = 0; /* or a few huge requests would overflow it */
    CHECK(ht_ledger_apply(&heap->ledger, &event) == HT_LEDGER_DONE);
    CHECK(ht_mirror_apply(heap->mirror, &event, &index));
    if (allocates) {
        bool needs_place = call.size || !ht_policy_needs_size(heap->options.policy);
        CHECK(needs_place ? fits == (index != HT_UNPLACED) : fits && index == HT_UNPLACED);
        heap->failures += !fits;
        heap->hash = (heap->hash + index + 1) * UINT64_C(0x9E3779B97F4A7C15);
    }
    return index;
}

/* With `figures`, also asks for the largest hole, which tightens the bounds that searches go by. */
static void check(subject *heap, bool figures)
{
    CHECK(ht_mirror_nodes(heap->mirror, &heap->ledger, &heap->nodes));
    const char *fault = ht_mirror_check(heap->mirror, &heap->nodes);
    if (fault)
        fprintf(stderr, "%s\n", fault);
    CHECK(!fault);
    if (!figures)
        return;
    ht_heap_figures actual = ht_mirror_figures(heap->mirror);
    ht_heap_figures seen = {0};
    for (size_t i = 0; i < heap->nodes.count; i++) {
        const ht_node *node = (ht_node *)heap->nodes.memory.base + i;
        uint64_t size = node->owner == HT_HOLE ? node->extent.size : 0;
        seen.holes += size > 0;
        seen.free_bytes += size;
        seen.largest_hole = ht_max(seen.largest_hole, size);
    }
    CHECK(actual.holes == seen.holes && actual.free_bytes == seen.free_bytes);
    CHECK(actual.largest_hole == seen.largest_hole);
    CHECK(actual.failures == heap->failures && actual.placement_hash == heap->hash);
}

/* Mostly small. Extreme ones lie on both sides of any power of two, and of 2^64. */
static uint64_t random_size(uint64_t *seed, bool extreme)
{
    if (extreme && random_below(seed, 8) == 0)
        return (UINT64_C(2) << random_below(seed, 64)) + random_below(seed, 40) - 20;
    return random_below(seed, random_below(seed, 16) ? 64 : 3000);
}

/* The block in slot n has the address n + 1. Four in five slots fill up, or one in five. */
static bool random_call(subject *heap, uint64_t slot, bool filling, bool extreme, ht_call *call)
{
    uint64_t *seed = &heap->seed;
    bool live = ht_map_find(&heap->ledger.blocks, slot + 1) != HT_NO_ID;
    *call = (ht_call){.address = slot + 1, .thread = (uint32_t)random_below(seed, 5)};
    if (live == filling && random_below(seed, 4))
        return false;
    if (live && random_below(seed, 4)) {
        call->op = HT_FREE;
        return true;
    }
    call->size = random_size(seed, extreme);
    if (live) {
        call->op = HT_REALLOC;
        call->old_address = call->address;
    } else if (random_below(seed, 8) == 0) {
        call->op = HT_MEMALIGN;
        call->alignment =
            random_below(seed, 4) ? UINT64_C(1) << random_below(seed, 9) : random_size(seed, extreme);
    }
    return true;
}

static uint64_t index_of(const oracle_node *block)
{
    return block ? (uint64_t)block->index : HT_UNPLACED;
}

static uint64_t ask_oracle(oracle *model, oracle_node **block, const ht_call *call)
{
    uint64_t old_index = index_of(*block);
    int32_t owner = (int32_t)call->thread;
    if (call->op == HT_FREE) {
        oracle_free(model, *block);
        *block = NULL;
        return old_index;
    }
    *block = call->op == HT_REALLOC
                 ? oracle_realloc(model, *block, owner, call->size)
                 : oracle_place(model, model->options.policy, owner, call->size, call->alignment);
    return index_of(*block);
}

typedef struct {
    uint64_t slots;
    uint64_t rounds; /* of as many draws as there are slots */
    uint64_t check_every;
    bool extreme;
} workload;

static void run(ht_heap_options options, workload work, uint64_t seed)
{
    subject heap = subject_of(options, seed);
    bool has_oracle = options.policy < HT_FIT_COUNT;
    oracle model = oracle_of(&options);
    oracle_node **blocks = calloc(work.slots, sizeof(oracle_node *));
    CHECK(blocks);
    for (uint64_t step = 0; step < work.slots * work.rounds; step++) {
        uint64_t slot = random_below(&heap.seed, work.slots);
        ht_call call;
        if (!random_call(&heap, slot, step / work.slots % 6 < 3, work.extreme, &call))
            continue;
        uint64_t index = apply(&heap, call);
        CHECK(!has_oracle || index == ask_oracle(&model, &blocks[slot], &call));
        if (step % work.check_every)
            continue;
        check(&heap, step % 16 == 0);
        if (has_oracle) {
            oracle_compare(&model, &heap.nodes);
            CHECK(ht_mirror_footprint(heap.mirror) == model.footprint);
        }
    }
    free(blocks);
    oracle_clear(&model);
    subject_clear(&heap);
}

static void agree_at_each_step(void)
{
    static const ht_heap_options heaps[] = {
        {0},
        {.align = 16, .header = 8},
        {.heap_size = 12000},
        {.heap_size = 20001, .align = 8, .header = 20, .reserve = 12},
        {.heap_size = INT64_MAX - 1},
    };
    for (unsigned i = 0; i < 2 * HT_FIT_COUNT * HT_COUNT(heaps); i++) {
        ht_heap_options options = heaps[i / 2 / HT_FIT_COUNT];
        options.policy = i / 2 % HT_FIT_COUNT;
        run(options, (workload){.slots = 250, .rounds = 12, .check_every = 1, .extreme = i % 2}, i);
    }
}

/* Enough holes for three levels of the tree, which grow and shrink. */
static void agree_when_deep(void)
{
    for (ht_policy policy = 0; policy < HT_FIT_COUNT; policy++)
        run((ht_heap_options){.policy = policy}, (workload){.slots = 5000, .rounds = 7, .check_every = 100},
            policy);
}

static void embedded_models_stay_sound(void)
{
    static const uint64_t sizes[] = {1, 19, 40, 12003, 100000, 300000, INT64_MAX - 1};
    for (ht_policy policy = HT_FIT_COUNT; policy < ht_policy_count(); policy++)
        for (unsigned i = 0; i < 2 * HT_COUNT(sizes); i++)
            if (i % 2 || !ht_model_of(policy)->only_word)
                run((ht_heap_options){.policy = policy, .heap_size = sizes[i / 2], .word = i % 2 ? 4 : 8},
                    (workload){.slots = 250, .rounds = 12, .check_every = 1, .extreme = true}, i);
}

static void follow_vector(char **flags)
{
    ht_heap_options options = {0};
    ht_error error = {0};
    for (; *flags; flags += 2)
        CHECK(ht_heap_options_set(&options, flags[0] + strlen("--"), flags[1], &error));
    subject heap = subject_of(options, 0);
    for (char line[128]; fgets(line, sizeof line, stdin);) {
        ht_call call = {0};
        while (strncmp(line, ht_op_name(call.op), strcspn(line, " ")) != 0)
            CHECK(++call.op < HT_OP_COUNT);
        char *next = strchr(line, ' ');
        call.size = strtoull(next, &next, 0);
        call.address = strtoull(next, &next, 0);
        call.old_address = strtoull(next, &next, 0);
        CHECK(apply(&heap, call) == (uint64_t)strtoll(next, NULL, 0));
        check(&heap, true);
    }
    CHECK(heap.ledger.totals.events == 600);
    subject_clear(&heap);
}

/* Every hole but the last is too small for the requests that follow: a walk over them would take hours. */
static void hold_a_million_blocks(ht_policy policy)
{
    enum { BLOCKS = 1200000, HOLES = BLOCKS / 6, SIZE = 32 };
    bool fixed = ht_policy_needs_size(policy);
    subject heap = subject_of((ht_heap_options){.policy = policy, .heap_size = fixed ? 1 << 30 : 0}, policy);
    for (uint64_t address = 1; address <= BLOCKS; address++)
        apply(&heap, (ht_call){.op = HT_MALLOC, .size = SIZE, .address = address});
    uint64_t top = ht_mirror_footprint(heap.mirror);
    for (uint64_t hole = 0; hole < HOLES; hole++)
        apply(&heap, (ht_call){.op = HT_FREE, .address = 1 + 6 * (hole * 7919 % HOLES)});
    CHECK(heap.ledger.blocks.count == 1000000 &&
          ht_mirror_figures(heap.mirror).holes == (fixed ? HOLES + 1 : HOLES));
    for (uint64_t hole = 0; hole < HOLES; hole++) {
        CHECK(apply(&heap, (ht_call){.op = HT_MALLOC, .size = 2 * SIZE, .address = BLOCKS + 1}) == top);
        apply(&heap, (ht_call){.op = HT_FREE, .address = BLOCKS + 1});
    }
    check(&heap, true);
    for (uint64_t block = 0; block < BLOCKS; block++)
        if (block * 7919 % BLOCKS % 6)
            apply(&heap, (ht_call){.op = HT_FREE, .address = 1 + block * 7919 % BLOCKS});
    check(&heap, true);
    CHECK(heap.nodes.count == 1U + (ht_geometry_of(&heap.options).control > 0));
    subject_clear(&heap);
}

int main(int argc, char **argv)
{
    CHECK(argc >= 2);
    ht_policy policy;
    if (strcmp(argv[1], "oracle") == 0) {
        agree_at_each_step();
    } else if (strcmp(argv[1], "deep") == 0) {
        agree_when_deep();
    } else if (strcmp(argv[1], "embedded") == 0) {
        embedded_models_stay_sound();
    } else if (strcmp(argv[1], "vector") == 0) {
        follow_vector(argv + 2);
    } else {
        CHECK(strcmp(argv[1], "million") == 0 && argc == 3 && ht_policy_find(argv[2], &policy));
        hold_a_million_blocks(policy);
    }
    return 0;
}
