/* The rules of the four fit policies, as plainly as they can be written: a linked list, walked from its
 * head for everything, with arithmetic too wide to overflow. */
#ifndef HT_TESTS_HEAP_ORACLE_H
#define HT_TESTS_HEAP_ORACLE_H

#include "core/heap/mirror.h"
#include "tests/unit/check.h"

__extension__ typedef unsigned __int128 wide;

#define ORACLE_LIMIT ((wide)INT64_MAX - 1)

typedef struct oracle_node {
    int32_t owner;
    wide index, size;
    struct oracle_node *next;
} oracle_node;

typedef struct {
    ht_heap_options options;
    oracle_node *head;
    wide footprint, last_end;
} oracle;

static oracle_node *oracle_link(oracle_node **at, int32_t owner, wide index, wide size)
{
    oracle_node *node = malloc(sizeof *node);
    CHECK(node);
    *node = (oracle_node){owner, index, size, *at};
    return *at = node;
}

static void oracle_unlink(oracle_node **at)
{
    oracle_node *node = *at;
    *at = node->next;
    free(node);
}

static oracle oracle_of(const ht_heap_options *options)
{
    oracle heap = {.options = *options, .footprint = options->reserve};
    if (options->heap_size)
        oracle_link(&heap.head, HT_HOLE, options->reserve, options->heap_size - options->reserve);
    if (options->reserve)
        oracle_link(&heap.head, HT_RESERVED, 0, options->reserve);
    return heap;
}

/* Merges neighbouring holes and drops empty ones. */
static void oracle_tidy(oracle *heap)
{
    for (oracle_node **at = &heap->head; *at;) {
        oracle_node *node = *at;
        if (node->owner == HT_HOLE && node->next && node->next->owner == HT_HOLE) {
            node->size += node->next->size;
            oracle_unlink(&node->next);
        } else if (node->size == 0) {
            oracle_unlink(at);
        } else {
            if (node->owner >= 0 && node->index + node->size > heap->footprint)
                heap->footprint = node->index + node->size;
            at = &node->next;
        }
    }
}

static wide oracle_block_size(const oracle *heap, uint64_t request)
{
    wide align = heap->options.align ? heap->options.align : 1;
    wide size = (wide)request + heap->options.header;
    return ((size ? size : 1) + align - 1) / align * align;
}

static oracle_node *oracle_choose(const oracle *heap, ht_policy policy, wide size)
{
    oracle_node *chosen = NULL;
    for (oracle_node *node = heap->head; node; node = node->next) {
        if (node->owner != HT_HOLE || node->size < size)
            continue;
        if (policy == HT_NEXT_FIT && node->index + node->size > heap->last_end)
            return node;
        if (!chosen || (policy == HT_BEST_FIT && node->size < chosen->size) ||
            (policy == HT_WORST_FIT && node->size > chosen->size))
            chosen = node;
    }
    return chosen;
}

/* The hole at the top, added empty if there is none. */
static oracle_node *oracle_top(oracle *heap)
{
    oracle_node **at = &heap->head;
    wide end = 0;
    for (; *at && ((*at)->next || (*at)->owner != HT_HOLE); at = &(*at)->next)
        end += (*at)->size;
    return *at ? *at : oracle_link(at, HT_HOLE, end, 0);
}

static oracle_node *oracle_place(oracle *heap, ht_policy policy, int32_t owner, uint64_t request,
                                 uint64_t alignment)
{
    wide size = oracle_block_size(heap, request);
    wide multiple = alignment > 1 && alignment > heap->options.align ? alignment : 1;
    oracle_node *hole = oracle_choose(heap, policy, size + multiple - 1);
    if (!hole && !heap->options.heap_size && size + multiple - 1 <= ORACLE_LIMIT)
        hole = oracle_top(heap);
    wide start = hole ? (hole->index + multiple - 1) / multiple * multiple : 0;
    oracle_node *block = NULL;
    if (hole && start + size <= ORACLE_LIMIT) {
        wide end = hole->index + hole->size;
        oracle_link(&hole->next, HT_HOLE, start + size, end > start + size ? end - start - size : 0);
        block = oracle_link(&hole->next, owner, start, size);
        hole->size = start - hole->index;
        heap->last_end = start + size;
    }
    oracle_tidy(heap);
    return block;
}

static void oracle_free(oracle *heap, oracle_node *block)
{
    if (block)
        block->owner = HT_HOLE;
    oracle_tidy(heap);
}

static oracle_node *oracle_realloc(oracle *heap, oracle_node *block, int32_t owner, uint64_t request)
{
    wide size = oracle_block_size(heap, request);
    if (block) {
        oracle_node *hole = block->next && block->next->owner == HT_HOLE ? block->next : NULL;
        wide room = block->size + (hole ? hole->size : 0);
        bool at_top = !heap->options.heap_size && !(hole ? hole : block)->next;
        if (size <= room || (at_top && block->index + size <= ORACLE_LIMIT)) {
            if (hole)
                oracle_unlink(&block->next);
            oracle_link(&block->next, HT_HOLE, block->index + size, room > size ? room - size : 0);
            block->size = size;
            block->owner = owner;
            oracle_tidy(heap);
            return block;
        }
    }
    oracle_node *moved = oracle_place(heap, heap->options.policy, owner, request, 0);
    oracle_free(heap, block);
    return moved;
}

static void oracle_compare(const oracle *heap, const ht_nodes *nodes)
{
    const ht_node *node = nodes->memory.base;
    size_t count = 0;
    for (const oracle_node *expected = heap->head; expected; expected = expected->next, count++) {
        CHECK(count < nodes->count && node[count].owner == expected->owner);
        CHECK(node[count].extent.index == expected->index && node[count].extent.size == expected->size);
    }
    CHECK(count == nodes->count);
}

static void oracle_clear(oracle *heap)
{
    while (heap->head)
        oracle_unlink(&heap->head);
}

#endif
