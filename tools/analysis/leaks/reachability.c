#include "tools/analysis/leaks/reachability.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "tools/support/sort.h"
#include "tools/support/strings.h"
#include "tools/symbols/demangle.h"
#include "tools/symbols/functions.h"

typedef struct {
    ht_reachability *sum;
    ht_pass *pass;
    ht_leak_sorter *sorter;
    ht_demangler demangler;
} summer;

/* NULL if --focus leaves it out. */
static ht_scanned_stack *stack_of(summer *self, uint32_t stack)
{
    return ht_filter_takes_stack(&self->pass->filter, stack) ? ht_map_at(&self->sum->stacks, stack) : NULL;
}

/* Compilers make a static's name unique, as in "kept.0" and "kept.lto_priv.0". Roots that are no variables
 * have a space or an offset. */
static char *without_suffix(const char *symbol)
{
    char *name = ht_copy(symbol), *dot = strpbrk(name, " +") ? NULL : strchr(name, '.');
    while (dot && !isdigit((unsigned char)dot[1]) && !ht_starts_with(dot, ".lto_priv.") &&
           !ht_starts_with(dot, ".llvm."))
        dot = strchr(dot + 1, '.');
    if (dot && dot != name)
        *dot = '\0';
    return name;
}

/* "audit_log[abi:cxx11]" is "audit_log" in the source. */
static char *spell_root(summer *self, const char *symbol)
{
    char *name = without_suffix(symbol);
    name = ht_is_mangled(name) ? ht_demangle(&self->demangler, name) : name;
    for (char *tag, *end; (tag = strstr(name, "[abi:")) && (end = strchr(tag, ']'));)
        memmove(tag, end + 1, strlen(end + 1) + 1);
    return name;
}

static ht_holders holders_of(const ht_scan *scan, const ht_held_way *way, char *const root_names[])
{
    if (!way->blocks)
        return (ht_holders){0};
    return (ht_holders){root_names[way->root],
                        way->holder_count ? scan->holders.items + way->first_holder : NULL, way->holder_count,
                        way->blocks};
}

static void add_reachable(summer *self, const ht_scan *scan)
{
    ht_reachability *sum = self->sum;
    size_t first_name = sum->root_names.count;
    for (size_t i = 0; i < scan->roots.count; i++)
        *HT_PUSH(sum->root_names) = spell_root(self, scan->roots.items[i]);
    for (size_t i = 0; i < scan->reachable.count; i++) {
        const ht_reachable_stack *held = &scan->reachable.items[i];
        ht_scanned_stack *stack = stack_of(self, held->stack);
        ht_amount amount = {{held->bytes, 0}, {held->blocks, 0}};
        if (!stack)
            continue;
        ht_amount_add(&stack->reachable, amount);
        ht_amount_add(&sum->reachable, amount);
        if (held->way.blocks > stack->held_by.blocks) {
            stack->held_by = holders_of(scan, &held->way, sum->root_names.items + first_name);
            stack->also_held_by = holders_of(scan, &held->other_way, sum->root_names.items + first_name);
        }
    }
}

/* Each lost block's class, which is that of its holder if it has none of its own. The caller frees it. */
static uint32_t *classify_lost(const ht_scan *scan, ht_leak_sorter *sorter)
{
    uint32_t *classes = ht_alloc(scan->lost.count, sizeof *classes);
    HT_ARRAY(uint32_t) pending = {0};
    for (uint32_t i = 0; i < scan->lost.count; i++)
        if ((classes[i] = ht_leak_sorter_class(sorter, scan->lost.items[i].stack)) != HT_LEAKED)
            *HT_PUSH(pending) = i;
    for (size_t next = 0; next < pending.count; next++) {
        uint32_t holder = pending.items[next];
        const ht_lost_block *block = &scan->lost.items[holder];
        for (size_t link = block->first_link; link < block->first_link + block->link_count; link++) {
            uint32_t held = scan->links.items[link];
            if (classes[held] == HT_LEAKED) {
                classes[held] = classes[holder];
                *HT_PUSH(pending) = held;
            }
        }
    }
    free(pending.items);
    return classes;
}

static void add_lost(summer *self, const ht_scan *scan, size_t member)
{
    ht_reachability *sum = self->sum;
    uint32_t *classes = classify_lost(scan, self->sorter);
    for (size_t i = 0; i < scan->lost.count; i++) {
        const ht_lost_block *block = &scan->lost.items[i];
        ht_scanned_stack *stack = stack_of(self, block->stack);
        ht_amount amount = ht_amount_of(block->size, NULL);
        if (stack && classes[i] == HT_LEAKED) {
            ht_amount_add(block->indirect ? &stack->indirect : &stack->lost, amount);
            ht_amount_add(block->indirect ? &sum->indirect : &sum->lost, amount);
            *HT_AT(sum->bytes_lost_by_member, member) += block->size;
        } else if (stack) {
            stack->set_apart_as = classes[i];
            ht_amount_add(&stack->set_apart, amount);
            ht_amount_add(&stack->reachable, amount);
            ht_amount_add(&sum->reachable, amount);
            ht_amount_add(classes[i] == HT_RUNTIME_BUFFER ? &sum->runtime : &sum->suppressed, amount);
        }
    }
    free(classes);
}

static void rank_stacks(ht_reachability *sum)
{
    double *weights = ht_alloc(sum->stacks.count, sizeof *weights);
    for (uint32_t id = 0; id < sum->stacks.count; id++)
        weights[id] = (double)ht_bytes_lost(ht_map_record(&sum->stacks, id));
    uint32_t *order = ht_order_by_weight(weights, sum->stacks.count);
    for (uint32_t i = 0; i < sum->stacks.count; i++)
        if (ht_blocks_lost(ht_map_record(&sum->stacks, order[i])))
            *HT_PUSH(sum->lost_stacks) = ht_map_record(&sum->stacks, order[i]);
    free(order);
    free(weights);
}

/* A site that has lost blocks of its own comes before one whose blocks are only held by those. */
static int worse_site_first(const void *left, const void *right)
{
    const ht_lost_site *a = left, *b = right;
    uint64_t a_bytes = a->lost.bytes.value + a->indirect.bytes.value,
             b_bytes = b->lost.bytes.value + b->indirect.bytes.value;
    if (!a->lost.blocks.value != !b->lost.blocks.value)
        return a->lost.blocks.value ? -1 : 1;
    return a_bytes != b_bytes ? ht_compare(b_bytes, a_bytes) : ht_compare(a->stack, b->stack);
}

static void group_sites(ht_reachability *sum, ht_namer *namer)
{
    ht_map keys = ht_map_of(sizeof(uint64_t));
    for (size_t i = 0; i < sum->lost_stacks.count; i++) {
        const ht_scanned_stack *stack = sum->lost_stacks.items[i];
        uint32_t id = (uint32_t)stack->stack;
        uint32_t place = ht_map_id(&keys, ht_hash_number(ht_namer_key(namer, id, HT_SAME_SITE),
                                                         ht_namer_key(namer, id, HT_SAME_CALLERS)));
        if (place == sum->lost_sites.count)
            HT_PUSH(sum->lost_sites)->stack = id;
        ht_amount_add(&sum->lost_sites.items[place].lost, stack->lost);
        ht_amount_add(&sum->lost_sites.items[place].indirect, stack->indirect);
    }
    ht_map_clear(&keys);
    HT_SORT(sum->lost_sites, worse_site_first);
}

ht_reachability ht_reachability_of(ht_pass *pass, ht_leak_sorter *sorter, const bool *members)
{
    ht_reachability sum = {.stacks = ht_map_of(sizeof(ht_scanned_stack))};
    summer self = {.sum = &sum, .pass = pass, .sorter = sorter};
    for (uint32_t member = 0; member < ht_pass_members(pass); member++) {
        const ht_scan *scan = ht_pass_scan(pass, member);
        if (!scan->taken || scan->failure || (members && !members[member]))
            continue;
        sum.scans++;
        sum.stopped_us = ht_max(sum.stopped_us, scan->stopped_us);
        add_reachable(&self, scan);
        add_lost(&self, scan, member);
    }
    ht_demangler_stop(&self.demangler);
    rank_stacks(&sum);
    group_sites(&sum, pass->namer);
    return sum;
}

void ht_reachability_release(ht_reachability *reachability)
{
    for (size_t i = 0; i < reachability->root_names.count; i++)
        free(reachability->root_names.items[i]);
    free(reachability->root_names.items);
    free(reachability->bytes_lost_by_member.items);
    free(reachability->lost_sites.items);
    free((void *)reachability->lost_stacks.items);
    ht_map_clear(&reachability->stacks);
    *reachability = (ht_reachability){0};
}

const ht_scanned_stack *ht_reachability_find(const ht_reachability *reachability, uint32_t stack)
{
    uint32_t id = reachability->scans ? ht_map_find(&reachability->stacks, stack) : HT_NO_ID;
    return id == HT_NO_ID ? NULL : ht_map_record(&reachability->stacks, id);
}

void ht_reachability_extend_sorter(const ht_reachability *reachability, ht_leak_sorter *sorter)
{
    for (uint32_t id = 0; id < reachability->stacks.count; id++) {
        const ht_scanned_stack *stack = ht_map_record(&reachability->stacks, id);
        if (stack->set_apart.blocks.value && stack->set_apart.blocks.value == stack->reachable.blocks.value &&
            !ht_blocks_lost(stack))
            *HT_AT(sorter->classes, stack->stack) = stack->set_apart_as;
    }
}
