#include "core/launch/summary.h"

#include <inttypes.h>

#include "core/base/units.h"
#include "core/launch/outside_malloc.h"

/* About what a program's files take; the figures do not say. */
enum { USUAL_FILE_BYTES = 8 << 20 };

static void print_rss(const ht_process *process, const ht_checkpoint *figures, ht_text *text)
{
    ht_text_printf(text, "  peak RSS       %s", ht_bytes(figures->peak_rss).text);
    if (figures->peak_bytes <= figures->peak_rss && !process->forked && !process->attached)
        ht_text_printf(text, "; malloc's peak is %s of that",
                       ht_share_label(figures->peak_bytes, figures->peak_rss).text);
    ht_text_printf(text, "\n");
    if (ht_path_is_cpython(process->executable) &&
        ht_is_outside_malloc(process, ht_most_behind(figures->peak_bytes, process->sample_bytes),
                             figures->peak_rss, USUAL_FILE_BYTES, true))
        ht_text_printf(text, "                 %s\n", HT_CPYTHON_ADVICE);
}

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
    if (figures->peak_rss)
        print_rss(process, figures, text);
    if (process->sample_bytes) {
        ht_text_printf(text, "  sample         one block for every %s; ± is one standard error\n",
                       ht_bytes(process->sample_bytes).text);
    } else if (!process->attached) {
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
