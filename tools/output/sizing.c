#include "tools/output/sizing.h"

#include <inttypes.h>

#include "core/base/units.h"
#include "tools/output/answer.h"
#include "tools/output/heaps.h"
#include "tools/output/table.h"
#include "tools/support/terminal.h"

static void print_title(FILE *out, const ht_sizing *sizing)
{
    char words[128];
    ht_text text = ht_text_in(words, sizeof words);
    ht_heap_options steady = sizing->heap;
    steady.heap_size = sizing->steady_size;
    ht_heap_options_describe(&steady, &text);
    if (sizing->traces.count == 1)
        ht_print(out, HT_BOLD, "%s: %s\n\n", sizing->traces.items->pass->name, words);
    else
        ht_print(out, HT_BOLD, "%s traces: %s\n\n", ht_count(sizing->traces.count).text, words);
}

static void print_steady_size(FILE *out, const ht_sizing *sizing)
{
    uint64_t size = sizing->steady_size;
    ht_print(out, HT_GOOD, "A heap of %" PRIu64 " byte%s serves every call", size, ht_plural(size));
    if (sizing->peak_bytes)
        ht_print(out, HT_PLAIN, ": %.2f times the %s that are live at the peak",
                 (double)size / (double)sizing->peak_bytes, ht_bytes(sizing->peak_bytes).text);
    ht_print(out, HT_PLAIN, ".\nOf %s larger sizes tried, up to %s bytes, none fails.\n",
             ht_count(sizing->larger_tried).text, ht_count(sizing->largest_tried).text);
}

static void print_minimum(FILE *out, const ht_sizing *sizing)
{
    if (sizing->larger_failures.count)
        ht_print(out, HT_BAD,
                 "The bare minimum is %" PRIu64 " bytes, but %s of %s sizes tried between the two fail%s.\n",
                 sizing->heap.heap_size, ht_count(sizing->larger_failures.count).text,
                 ht_count(sizing->tried_between).text, sizing->larger_failures.count == 1 ? "s" : "");
    if (!sizing->failure_below)
        return;
    bool several = sizing->traces.count > 1;
    ht_print(out, HT_PLAIN, "With %" PRIu64 " byte%s less%s, event %s%s%s fails%s.\n", sizing->step,
             ht_plural(sizing->step), sizing->larger_failures.count ? " than the minimum" : "",
             ht_count(sizing->failure_below).text, several ? " of " : "",
             several ? sizing->traces.items[sizing->failing_trace].pass->name : "",
             sizing->least ? ", and no smaller heap works" : "");
}

static void use_row(ht_table *table, const char *what, uint64_t bytes, uint64_t size)
{
    HT_CELLS(table, what, ht_count(bytes).text);
    ht_table_cell(table, "%.1f%%", 100 * (double)bytes / (double)size);
}

static void print_use(FILE *out, const ht_sizing *sizing)
{
    const ht_sized_trace *fullest = &sizing->traces.items[sizing->fullest];
    bool several = sizing->traces.count > 1;
    ht_print(out, HT_PLAIN, "\nWhere the bytes go when the heap is fullest%s%s:\n", several ? ", in " : "",
             several ? fullest->pass->name : "");
    ht_table *table = ht_table_create("<|>|>");
    use_row(table, "requested", fullest->use.requested, sizing->steady_size);
    use_row(table, "headers and padding", fullest->use.headers, sizing->steady_size);
    use_row(table, "control structures", fullest->use.control, sizing->steady_size);
    use_row(table, "fragmentation", fullest->use.fragmentation, sizing->steady_size);
    ht_table_finish(table, out);
}

static void print_traces(FILE *out, const ht_sizing *sizing)
{
    putc('\n', out);
    ht_table *table = ht_table_create(">peak|>least free|<trace");
    for (size_t i = 0; i < sizing->traces.count; i++) {
        const ht_sized_trace *trace = &sizing->traces.items[i];
        HT_CELLS(table, ht_count(trace->peak_bytes).text, ht_count(trace->use.fragmentation).text,
                 trace->pass->name);
    }
    ht_table_finish(table, out);
}

void ht_print_sizing(FILE *out, const ht_sizing *sizing)
{
    ht_print_selection(out, sizing->traces.items->pass);
    print_title(out, sizing);
    print_steady_size(out, sizing);
    print_minimum(out, sizing);
    print_use(out, sizing);
    if (sizing->traces.count > 1)
        print_traces(out, sizing);
    putc('\n', out);
    if (sizing->setting)
        ht_print(out, HT_ACCENT, "The setting to change is %s.\n", sizing->setting);
    ht_print(out, HT_PLAIN, "This holds for these calls in this order; leave a margin for other runs.\n");
    ht_print_refused(out, sizing->failed);
}

static void json_use(ht_json *json, const ht_heap_use *use)
{
    ht_json_uint(json, "requested_bytes", use->requested);
    ht_json_uint(json, "header_bytes", use->headers);
    ht_json_uint(json, "control_bytes", use->control);
    ht_json_uint(json, "fragmentation_bytes", use->fragmentation);
}

void ht_json_sizing(ht_json *json, const ht_sizing *sizing, const ht_caveats *caveats)
{
    ht_json_object(json, NULL);
    ht_json_bool(json, "complete", sizing->complete);
    ht_json_caveats(json, caveats, NULL);
    ht_json_string(json, "policy", ht_policy_name(sizing->heap.policy));
    ht_json_uint(json, "heap_size", sizing->heap.heap_size);
    ht_json_uint(json, "steady_size", sizing->steady_size);
    ht_json_string(json, "setting", sizing->setting);
    ht_json_uint(json, "peak_bytes", sizing->peak_bytes);
    ht_json_uint(json, "failed", sizing->failed);
    ht_json_uint(json, "step", sizing->step);
    ht_json_uint(json, "largest_tried", sizing->largest_tried);
    ht_json_array(json, "larger_failures");
    for (size_t i = 0; i < sizing->larger_failures.count; i++)
        ht_json_uint(json, NULL, sizing->larger_failures.items[i]);
    ht_json_end_array(json);
    json_use(json, &sizing->traces.items[sizing->fullest].use);
    ht_json_array(json, "traces");
    for (size_t i = 0; i < sizing->traces.count; i++) {
        const ht_sized_trace *trace = &sizing->traces.items[i];
        ht_json_object(json, NULL);
        ht_json_string(json, "path", trace->pass->name);
        ht_json_uint(json, "peak_bytes", trace->peak_bytes);
        json_use(json, &trace->use);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
    ht_json_end_object(json);
}
