#include "tools/analysis/call_trees.h"

#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/names.h"
#include "tools/support/sort.h"
#include "tools/support/strings.h"

enum {
    SNAPSHOTS = 100, /* evenly spaced by event; the start and the peak come on top */
    DETAIL_EVERY = 10,
    TREE_DEPTH_MAX = 30,
    THRESHOLD_DIVISOR = 100,
};

/* One stack, walked as far as the node that it is in. */
typedef struct {
    ht_walk walk;
    uint64_t bytes;
    uint64_t address;
    const ht_location *location; /* NULL if the stack ends before */
    uint64_t key;
} stack_walk;

/* The stacks that share their next location. */
typedef struct {
    stack_walk *first;
    size_t count;
    uint64_t bytes;
} branch;

typedef HT_ARRAY(branch) branches;

static void advance(stack_walk *one)
{
    const ht_catalog *catalog = ht_namer_catalog(one->walk.namer);
    if (!one->walk.rest_count && one->walk.next_frame >= HT_FIRST_FRAME)
        one->address = catalog->frames.items[one->walk.next_frame].address;
    one->location = ht_walk_next(&one->walk);
    const char *name = one->location ? one->location->function : "";
    one->key = one->location ? ht_hash_text(one->address, name, strlen(name)) | 1 : 0;
}

static int by_bytes(const void *first, const void *second)
{
    const branch *a = first;
    const branch *b = second;
    return a->bytes != b->bytes ? ht_compare(b->bytes, a->bytes) : ht_compare(a->first->key, b->first->key);
}

/* Takes every stack one step outwards. Largest first. */
static branches branch_out(const branch *node)
{
    branches children = {0};
    for (size_t i = 0; i < node->count; i++)
        advance(&node->first[i]);
    ht_sort_by_member(node->first, node->count, sizeof(stack_walk), offsetof(stack_walk, key));
    for (size_t i = 0; i < node->count; i++) {
        if (i == 0 || node->first[i].key != node->first[i - 1].key)
            HT_PUSH(children)->first = &node->first[i];
        children.items[children.count - 1].count++;
        children.items[children.count - 1].bytes += node->first[i].bytes;
    }
    HT_SORT(children, by_bytes);
    return children;
}

static void add_node(ht_call_tree *tree, const branch *node, unsigned depth)
{
    stack_walk label = depth ? *node->first : (stack_walk){0};
    branches children = depth < TREE_DEPTH_MAX ? branch_out(node) : (branches){0};
    if (depth && children.count == 1 && !children.items[0].first->location)
        children.count = 0;
    size_t shown = 0;
    uint64_t small_bytes = node->bytes;
    for (; shown < children.count && children.items[shown].bytes >= tree->live_bytes / THRESHOLD_DIVISOR;
         shown++)
        small_bytes -= children.items[shown].bytes;
    size_t small = children.count - shown;
    *HT_PUSH(tree->nodes) =
        (ht_call_node){depth, shown + (small > 0), node->bytes, label.address, label.location, 0};
    for (size_t i = 0; i < shown; i++)
        add_node(tree, &children.items[i], depth + 1);
    if (small)
        *HT_PUSH(tree->nodes) =
            (ht_call_node){.depth = depth + 1, .bytes = small_bytes, .small_places = small};
    free(children.items);
}

static void add_nodes(ht_call_tree *tree, const ht_tally *tally, ht_namer *namer)
{
    branch root = {.first = ht_alloc(ht_tally_stack_count(tally), sizeof(stack_walk)),
                   .bytes = tree->live_bytes};
    for (uint32_t place = 0; place < ht_tally_stack_count(tally); place++) {
        uint64_t bytes = ht_tally_figure(tally, place, HT_LIVE_BYTES).value;
        if (bytes)
            root.first[root.count++] = (stack_walk){
                .walk = ht_walk_stack(namer, ht_tally_stack(tally, place), HT_USER_LINES), .bytes = bytes};
    }
    add_node(tree, &root, 0);
    free(root.first);
}

bool ht_call_trees_read(ht_call_trees *trees, ht_pass *pass, ht_error *error)
{
    *trees = (ht_call_trees){0};
    if (!ht_pass_run(pass, (ht_observers){0}, error))
        return false;
    const ht_totals *now = &pass->ledger->totals;
    uint64_t peak = now->peak_event, last = ht_min(pass->to, pass->whole.events);
    uint64_t due = ht_min(ht_max(pass->from, 1) - 1, last), step = (last - due) / SNAPSHOTS + 1;
    ht_tally *tally = ht_tally_create(pass->catalog);
    bool more = ht_pass_start(pass, HT_OBSERVERS(ht_tally_observer(tally)), error);
    for (uint64_t event = due; more && ht_pass_advance(pass, event, error);
         event = ht_min(peak > event ? peak : last, due)) {
        uint64_t moved = now->bytes_allocated +
                         ht_min(now->bytes_allocated - now->live_bytes, UINT64_MAX - now->bytes_allocated);
        ht_call_tree *tree = HT_PUSH(*trees);
        *tree = (ht_call_tree){.time_ms = pass->time_ms,
                               .bytes_moved = moved,
                               .live_bytes = now->live_bytes,
                               .peak = peak && event == peak};
        more = event < last;
        if (tree->peak || !more || trees->count % DETAIL_EVERY == 0)
            add_nodes(tree, tally, pass->namer);
        due += event == due ? step : 0;
    }
    ht_tally_destroy(tally);
    return !ht_failed(error);
}

void ht_call_trees_release(ht_call_trees *trees)
{
    for (size_t i = 0; i < trees->count; i++)
        free(trees->items[i].nodes.items);
    free(trees->items);
}
