#include "tools/support/log_facts.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/macros.h"
#include "core/base/text.h"
#include "core/base/units.h"
#include "tools/support/memory.h"

static char *describe_call(const ht_call *call)
{
    if (call->op == HT_FREE)
        return ht_format("a free of 0x%" PRIx64, call->address);
    return ht_format("a %s of %s byte%s at 0x%" PRIx64, ht_op_name(call->op), ht_count(call->size).text,
                     ht_plural(call->size), call->address);
}

static char *describe_reading(const ht_log_facts *log)
{
    char *text = ht_format("it was read as %s: ", log->shape);
    for (const ht_log_example *example = log->examples; example < log->examples + HT_EXAMPLES_MAX;
         example++) {
        if (!example->line.number)
            continue;
        char *call = describe_call(&example->call), *before = text;
        text = ht_format("%sline %" PRIu64 ", \"%s\", is %s; ", before, example->line.number,
                         example->line.text, call);
        free(before);
        free(call);
    }
    char *whole = ht_format("%s%s other line%s passed over", text, ht_count(log->passed_over).text,
                            log->passed_over == 1 ? " was" : "s were");
    free(text);
    return whole;
}

static char *describe_resets(const ht_log_facts *log)
{
    char *times =
        log->resets == 1 ? ht_copy("at") : ht_format("%s times, first at", ht_count(log->resets).text);
    char *text =
        ht_format("the run starts again %s line %" PRIu64 "; %s", times, log->first_reset_line,
                  log->resets_free_blocks
                      ? "the blocks that were live are counted as freed there. Split the log to see each "
                        "run by itself"
                      : "what follows is read as the same run, so split the file if it is a new one");
    free(times);
    return text;
}

static char *describe_callers(const ht_log_facts *log)
{
    if (!log->callers_in_elf && !log->callers_outside)
        return ht_copy(
            "it has no caller addresses for --elf to name; if its lines have them, give a --pattern with "
            "{caller}");
    return ht_format(
        "%s of its %s caller addresses lie outside the file of --elf; they are in ROM, or that is "
        "not the build that ran",
        ht_count(log->callers_outside).text, ht_count(log->callers_outside + log->callers_in_elf).text);
}

size_t ht_log_notes(const ht_log_facts *log, ht_log_note notes[HT_LOG_NOTES_MAX])
{
    ht_log_note *next = notes;
    if (log->shape[0])
        *next++ = (ht_log_note){"log_shape", describe_reading(log)};
    if (log->resets)
        *next++ = (ht_log_note){"reset", describe_resets(log)};
    if (log->failures)
        *next++ = (ht_log_note){
            "unread_failures",
            ht_format("%s line%s of a failed allocation, which no figure counts, first line %" PRIu64
                      ": \"%s\"",
                      ht_count(log->failures).text, log->failures == 1 ? " tells" : "s tell",
                      log->first_failure.number, log->first_failure.text)};
    if (log->only_live)
        *next++ = (ht_log_note){"only_live",
                                ht_copy("it lists only the blocks that were still live, so the peak and "
                                        "the counts are theirs and not the run's")};
    if (log->header_removed)
        *next++ = (ht_log_note){"block_sizes",
                                ht_format("under --block-sizes, %" PRIu64 " bytes of header were taken "
                                          "off each size; the padding is still in them",
                                          log->header_removed)};
    else if (log->sizes_like_blocks)
        *next++ = (ht_log_note){
            "block_sizes", ht_copy("every size looks like that of a whole block, as FreeRTOS's traceMALLOC "
                                   "and Zephyr's listener since mid 2025 give it; if so, give --block-sizes, "
                                   "so that no header is counted twice")};
    if (log->has_elf && (log->callers_outside || !log->callers_in_elf))
        *next++ = (ht_log_note){"unnamed_callers", describe_callers(log)};
    return (size_t)(next - notes);
}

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
