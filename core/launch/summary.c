#include "core/launch/summary.h"

#include <inttypes.h>

#include "core/base/units.h"

void ht_summary_print(const ht_process *process, const ht_checkpoint *figures, const char *path,
                      ht_text *text)
{
    ht_text_printf(text, "heaptrace: recorded %s call%s of ", ht_count(figures->event).text,
                   ht_plural(figures->event));
    ht_text_add_escaped(text, process->arguments_size ? process->arguments : process->executable);
    ht_text_printf(text, " (pid %" PRIu32 ")\n", process->pid);
    ht_text_printf(text, "  allocations    %s\n", ht_count(figures->allocations).text);
    ht_text_printf(text, "  peak           %s\n", ht_bytes(figures->peak_bytes).text);
    ht_text_printf(text, "  live at exit   %s in %s block%s\n", ht_bytes(figures->live_bytes).text,
                   ht_count(figures->live_blocks).text, ht_plural(figures->live_blocks));
    ht_text_printf(text, "  footprint      %s (", ht_bytes(figures->figures.footprint).text);
    ht_heap_options_describe(&process->heap, text);
    ht_text_printf(text, ")\n");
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
