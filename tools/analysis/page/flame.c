#include "tools/analysis/page/flame.h"

#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/names.h"
#include "tools/support/sort.h"
#include "tools/support/strings.h"

enum { ROOT = 0 };

const ht_measure ht_flame_measures[HT_FLAME_MEASURES] = {HT_PEAK_BYTES, HT_LIVE_BYTES, HT_BYTES_ALLOCATED,
                                                         HT_CALLS, HT_GROWTH_BYTES};

static const ht_location everything = {.function = "all"};
static const ht_location no_stack = {.function = "(no stack)"};
static const ht_location beyond_limit = {.function = "(beyond the depth limit)"};
static const ht_location cut_off = {.function = "(stack cut)"};

typedef struct {
    uint64_t key;
    uint64_t value; /* 0 until known */
} cached;

typedef struct {
    ht_namer *namer;
    ht_flame nodes;
    ht_map functions;        /* a location's address, to a hash of its function and module */
    ht_map children;         /* a hash of that and the parent, to the node */
    uint32_t *node_of_frame; /* ROOT until known */
    HT_ARRAY(uint32_t) frames;
    HT_ARRAY(const ht_location *) locations;
} builder;

static uint64_t function_hash(builder *tree, const ht_location *location)
{
    cached *known = ht_map_at(&tree->functions, (uintptr_t)location);
    if (!known->value) {
        const char *module = location->module ? location->module : "";
        known->value = ht_hash_text(ht_hash_text(0, module, strlen(module)), location->function,
                                    strlen(location->function));
    }
    return known->value;
}

static uint32_t child_of(builder *tree, uint32_t parent, const ht_location *location)
{
    cached *child = ht_map_at(&tree->children, ht_hash_number(function_hash(tree, location), parent));
    if (child->value == ROOT) {
        child->value = tree->nodes.count;
        bool is_standard = location->module && ht_namer_is_standard(tree->namer, location);
        *HT_PUSH(tree->nodes) =
            (ht_flame_node){.parent = parent, .is_standard = is_standard, .location = location};
    }
    return (uint32_t)child->value;
}

static uint32_t descend(builder *tree, uint32_t node, uint32_t frame)
{
    ht_walk walk = ht_walk_stack(tree->namer, frame, HT_USER_LINES);
    do {
        const ht_location *location = ht_walk_next(&walk);
        *HT_PUSH(tree->locations) = location;
    } while (walk.rest_count > 0);
    while (tree->locations.count > 0)
        node = child_of(tree, node, tree->locations.items[--tree->locations.count]);
    return node;
}

static uint32_t node_of_stack(builder *tree, uint32_t stack)
{
    if (stack < HT_FIRST_FRAME)
        return child_of(tree, ROOT, &no_stack);
    const ht_frame *frames = ht_namer_catalog(tree->namer)->frames.items;
    uint32_t frame = stack;
    for (; frame >= HT_FIRST_FRAME && tree->node_of_frame[frame] == ROOT; frame = frames[frame].caller)
        *HT_PUSH(tree->frames) = frame;

    uint32_t node = frame >= HT_FIRST_FRAME ? tree->node_of_frame[frame] : ROOT;
    if (frame == HT_STACK_LIMITED || frame == HT_STACK_CUT)
        node = child_of(tree, ROOT, frame == HT_STACK_CUT ? &cut_off : &beyond_limit);
    while (tree->frames.count > 0) {
        frame = tree->frames.items[--tree->frames.count];
        node = tree->node_of_frame[frame] = descend(tree, node, frame);
    }
    return node;
}

static void sum_upwards(ht_flame *nodes)
{
    for (ht_flame_node *node = &nodes->items[nodes->count - 1]; node > nodes->items; node--)
        for (unsigned i = 0; i < HT_FLAME_MEASURES; i++)
            ht_figure_add(&nodes->items[node->parent].amounts[i], node->amounts[i]);
}

static double largest_share(const ht_flame_node *node, const ht_flame_node *root)
{
    double largest = 0;
    for (unsigned measure = 0; measure < HT_FLAME_MEASURES; measure++) {
        double share = (double)node->amounts[measure].value / (double)ht_max(root->amounts[measure].value, 1);
        largest = share > largest ? share : largest;
    }
    return largest;
}

static ht_flame heaviest_first(const ht_flame *nodes, uint32_t leaves[], size_t leaf_count)
{
    double *shares = ht_alloc(nodes->count, sizeof *shares);
    for (size_t i = 0; i < nodes->count; i++)
        shares[i] = largest_share(&nodes->items[i], &nodes->items[ROOT]);
    uint32_t *order = ht_order_by_weight(shares, nodes->count), *places = ht_places_in(order, nodes->count);
    ht_flame sorted = {0};
    for (size_t place = 0; place < nodes->count; place++) {
        ht_flame_node node = nodes->items[order[place]];
        node.parent = places[node.parent];
        *HT_PUSH(sorted) = node;
    }
    for (size_t i = 0; i < leaf_count; i++)
        leaves[i] = places[leaves[i]];
    free(shares);
    free(order);
    free(places);
    return sorted;
}

ht_flame ht_flame_of(const ht_report *report, uint32_t leaves[])
{
    builder tree = {
        .namer = report->pass->namer,
        .functions = ht_map_of(sizeof(cached)),
        .children = ht_map_of(sizeof(cached)),
        .node_of_frame = ht_alloc(report->pass->catalog->frames.count, sizeof(uint32_t)),
    };
    HT_PUSH(tree.nodes)->location = &everything;
    for (uint32_t place = 0; place < ht_tally_stack_count(report->tally); place++) {
        leaves[place] = node_of_stack(&tree, ht_tally_stack(report->tally, place));
        for (unsigned i = 0; i < HT_FLAME_MEASURES; i++)
            ht_figure_add(&tree.nodes.items[leaves[place]].amounts[i],
                          ht_tally_figure(report->tally, place, ht_flame_measures[i]));
    }
    ht_map_clear(&tree.functions);
    ht_map_clear(&tree.children);
    free(tree.node_of_frame);
    free(tree.frames.items);
    free(tree.locations.items);

    sum_upwards(&tree.nodes);
    ht_flame flame = heaviest_first(&tree.nodes, leaves, ht_tally_stack_count(report->tally));
    free(tree.nodes.items);
    return flame;
}
