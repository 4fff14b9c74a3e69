#include "core/launch/summary.h"

#include <inttypes.h>

#include "core/base/units.h"

void ht_summary_print(const ht_process *process, const ht_checkpoint *figures, const char *path,
                      ht_text *text)
{
    ht_text_printf(text, "heaptrace: %s %s call%s of ", process->sample_bytes ? "sampled" : "recorded",
                   ht_count(figures->event).text, ht_plural(figures->event));
    ht_text_add_escaped(text, process->arguments_size ? process->arguments : process->executable);
    ht_text_printf(text, " (pid %" PRIu32 ")\n", process->pid);
    ht_text_printf(text, "  allocations    %s\n",
                   ht_count_within(figures->allocations, figures->allocations_error).text);
    ht_text_printf(text, "  peak           %s\n",
                   ht_bytes_within(figures->peak_bytes, figures->peak_error_bytes).text);
    ht_text_printf(text, "  %s   %s in %s block%s\n", process->attached ? "live at end " : "live at exit",
                   ht_bytes_within(figures->live_bytes, figures->live_error_bytes).text,
                   ht_count_within(figures->live_blocks, figures->live_error_blocks).text,
                   ht_plural(figures->live_blocks));
    if (process->sample_bytes) {
        ht_text_printf(text, "  estimated from one block for every %s; ± is one standard error\n",
                       ht_bytes(process->sample_bytes).text);
    } else {
        ht_text_printf(text, "  footprint      %s (", ht_bytes(figures->figures.footprint).text);
        ht_heap_options_describe(&process->heap, text);
        ht_text_printf(text, ")\n");
    }
    if (figures->figures.failures)
        ht_text_printf(text, "  did not fit    %s call%s, first at event %s\n",
                       ht_count(figures->figures.failures).text, ht_plural(figures->figures.failures),
                       ht_count(figures->figures.first_failure).text);
    if (figures->failed)
        ht_text_printf(text, "  failed calls   %s\n", ht_count(figures->failed).text);
    ht_text_printf(text, "  trace          ");
    ht_text_add_escaped(text, path);
    ht_text_printf(text, "\n");
}
