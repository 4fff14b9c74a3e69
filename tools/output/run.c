#include "tools/output/run.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

#include "core/base/units.h"
#include "core/launch/summary.h"
#include "tools/output/table.h"
#include "tools/support/terminal.h"

enum { MOST_LISTED = 10 };

static void print_one(const ht_run_trace *trace)
{
    char bytes[1024];
    ht_text text = ht_text_to(bytes, sizeof bytes, ht_file_sink, stderr);
    ht_summary_print(&trace->peek.process, &trace->figures, trace->path, &text);
    ht_text_flush(&text);
}

static void print_list(const ht_run_traces *traces)
{
    ht_print(stderr, HT_PLAIN, "heaptrace: recorded %s processes, largest first\n",
             ht_count(traces->count).text);
    ht_table *table = ht_table_create(traces->items->peek.process.sample_bytes
                                          ? ">peak|>peak RSS|>live at exit|>events|<trace|<program"
                                          : ">peak|>peak RSS|>live at exit|>calls|<trace|<program");
    for (size_t i = 0; i < ht_min(traces->count, MOST_LISTED); i++) {
        const ht_run_trace *trace = &traces->items[i];
        const ht_process *process = &trace->peek.process;
        ht_table_cell(table, "%s",
                      ht_bytes_within(trace->figures.peak_bytes, trace->figures.peak_error_bytes).text);
        ht_table_cell(table, "%s", trace->figures.peak_rss ? ht_bytes(trace->figures.peak_rss).text : "-");
        ht_table_cell(table, "%s",
                      ht_bytes_within(trace->figures.live_bytes, trace->figures.live_error_bytes).text);
        ht_table_cell(table, "%s", ht_count(trace->figures.event).text);
        ht_table_cell(table, "%s", trace->path);
        ht_table_cell(table, "%s%s",
                      basename(process->arguments_size ? process->arguments : process->executable),
                      process->forked ? " (forked)" : "");
    }
    ht_table_finish(table, stderr);
    if (traces->count > MOST_LISTED)
        ht_print(stderr, HT_DIM, "  and %s more beside these, none with a larger peak\n",
                 ht_count(traces->count - MOST_LISTED).text);
}

void ht_run_print(const ht_run_traces *traces, int status, bool scanned)
{
    if (WIFSIGNALED(status))
        ht_print(stderr, HT_PLAIN, "heaptrace: the program was ended by signal %d (%s)\n", WTERMSIG(status),
                 strsignal(WTERMSIG(status)));
    if (traces->count == 1)
        print_one(traces->items);
    else
        print_list(traces);
    const char *command = scanned ? "leaks" : "report";
    char *word = ht_shell_word(traces->items[0].path);
    ht_print(stderr, HT_PLAIN, "Next: ");
    ht_print(stderr, HT_ACCENT, "heaptrace %s %s\n", command, word);
    if (traces->count > 1) {
        ht_print(stderr, HT_PLAIN, "  or, for them all: ");
        ht_print(stderr, HT_ACCENT, "heaptrace %s --all %s\n", command, word);
    }
    free(word);
}

void ht_attach_print_start(const ht_run_trace *trace, uint64_t duration_ms)
{
    const ht_process *process = &trace->peek.process;
    if (process->has_stored_pointer)
        ht_warn(
            "the program seems to hold a pointer to malloc or free, and any calls through that are not seen; "
            "heaptrace run sees them");
    ht_print(stderr, HT_PLAIN, "heaptrace: recording %s (pid %" PRIu32 ") to %s",
             basename(process->executable), process->pid, trace->path);
    if (duration_ms != UINT64_MAX)
        ht_print(stderr, HT_PLAIN, " for %.10g s", (double)duration_ms / 1000);
    ht_print(stderr, HT_PLAIN, "; Ctrl-C lets go of it\n");
}

void ht_attach_print_end(const ht_run_traces *traces, ht_ending ending)
{
    if (ending.cause == HT_ENDED_BY_EXIT)
        ht_print(stderr, HT_PLAIN, "heaptrace: the program exited with status %d\n", (int)ending.value);
    else if (ending.cause == HT_ENDED_BY_EXEC)
        ht_print(stderr, HT_PLAIN,
                 "heaptrace: the process executed another program; attach again to record that\n");
    ht_run_print(traces, ending.cause == HT_ENDED_BY_SIGNAL ? W_EXITCODE(0, (int)ending.value) : 0, false);
}
