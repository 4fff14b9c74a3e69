#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/launch/settings.h"
#include "tools/cli/command.h"
#include "tools/collector/process.h"
#include "tools/output/run.h"
#include "tools/run/function_names.h"
#include "tools/run/launch.h"
#include "tools/run/library.h"
#include "tools/support/terminal.h"

static const ht_flag flags[] = {
    {"output", "FILE", "the trace; %e is the program, %p its pid (default heaptrace.%e.%p.htr)", 'o'},
    {"stacks", "N", "frames kept for each call; 0 keeps none (default 128)", 0},
    {"sample", "SIZE", "record one block for every SIZE bytes allocated, on average; try 512K", 0},
    {"print", "none|summary|heap|steps", "what to print on standard error (default summary)", 0},
    {"enforce", NULL, "calls that do not fit the --heap-size really fail, with ENOMEM", 0},
    {"scan", NULL, "scan each process for lost blocks as it exits; see heaptrace leaks", 0},
    {"in-process", NULL, "do without the collector process, as a bare LD_PRELOAD does", 0},
    {"compress", NULL, "leave NAME.zst in place of each trace (needs zstd)", 0},
    {0},
};

static void set_variable(const char *name, const char *value)
{
    if (setenv(name, value, 1) != 0)
        ht_out_of_memory();
}

/* Flags override the variables that we inherited. */
static bool apply_flags(const ht_args *args, ht_settings *settings, ht_error *error)
{
    for (const ht_setting_name *name = ht_setting_names; name->flag; name++) {
        if (!ht_args_has(args, name->flag))
            continue;
        const char *value = strcmp(name->flag, "enforce") == 0 ? "1" : ht_args_value(args, name->flag);
        if (!ht_settings_set(&(ht_settings){0}, name->flag, value, error))
            return ht_fail(error, "--%s: %s", name->flag, error->message);
        set_variable(name->variable, value);
    }
    if (!ht_settings_read(environ, settings, error))
        return false;
    if (settings->sample_bytes && ht_args_has(args, "scan"))
        return ht_fail(error, "--scan needs every block, so it does not go with HEAPTRACE_SAMPLE (--sample)");
    if (ht_args_has(args, "word") && !ht_heap_options_has_overhead(&settings->heap))
        ht_warn(HT_NO_OVERHEAD);
    /* We sum up all processes at the end, in place of each doing so for itself. */
    if (settings->print < HT_PRINT_HEAP)
        set_variable("HEAPTRACE_PRINT", "none");
    return true;
}

/* The first process's first trace, or with `last` its last. */
static ht_run_trace *trace_of_program(const ht_run_traces *traces, const ht_run *run, bool last)
{
    ht_run_trace *found = NULL;
    for (size_t i = 0; i < traces->count; i++)
        if (traces->items[i].peek.process.pid == run->first_pid &&
            (!found || (traces->items[i].order > found->order) == last))
            found = &traces->items[i];
    return found;
}

static void finish(const ht_args *args, const ht_launched *launched, bool print)
{
    const ht_run *run = &launched->run;
    ht_run_traces traces = ht_run_traces_find(run, print);
    const ht_run_trace *first = trace_of_program(&traces, run, false);
    if (first && !launched->told_of_name && strcmp(basename(first->path), basename(run->first_path)) != 0)
        ht_launch_warn_of_name(run, first->path);
    if (first)
        ht_run_trace_add_ending(trace_of_program(&traces, run, true), ht_ending_of_status(launched->status));
    for (size_t i = 0; i < traces.count; i++)
        ht_keep_function_names(&traces.items[i], &(ht_process_files){0});
    if (ht_args_has(args, "compress"))
        ht_run_traces_compress(&traces);
    if (traces.count == 0)
        ht_warn("%s left no trace at %s", ht_args_operands(args)[0], run->first_path);
    else if (print)
        ht_run_print(&traces, launched->status, run->collector.scans);
    ht_run_traces_release(&traces);
}

static int run(const ht_args *args, ht_error *error)
{
    char *const *arguments = ht_args_operands(args);
    const char *inherited = getenv("LD_PRELOAD");
    ht_settings settings;
    char *path = apply_flags(args, &settings, error) ? ht_program_find(arguments[0], error) : NULL;
    if (!path || !ht_library_preload(error)) {
        free(path);
        return HT_EXIT_BAD_INPUT;
    }
    bool in_process = ht_args_has(args, "in-process") || ht_settings_need_in_process(&settings);
    ht_collector collector = in_process ? ht_no_collector() : ht_collector_open();
    collector.contact.scans = ht_args_has(args, "scan");
    if (collector.contact.scans && collector.listener < 0) {
        ht_error_set(
            error, "--scan needs the collector, which %s; use heaptrace leaks --scan while the program runs",
            in_process ? "--in-process, --enforce and --print steps do without"
                       : "cannot start without /proc and Linux 5.3");
        free(path);
        return HT_EXIT_BAD_INPUT;
    }
    ht_launched launched;
    bool ran = ht_launch(&(ht_launch_plan){path, arguments, settings.output, &collector}, &launched, error);
    free(path);
    if (!ht_collector_settle(&collector))
        ht_warn("the collector was killed, so the traces of this run may be incomplete");
    if (!ran)
        return HT_EXIT_BAD_INPUT;
    /* zstd is not to be traced. */
    set_variable("LD_PRELOAD", inherited ? inherited : "");
    finish(args, &launched, settings.print != HT_PRINT_NONE);
    return ht_launch_imitate(launched.status);
}

const ht_command ht_run_command = {
    .name = "run",
    .operands = "PROGRAM...",
    .summary = "record a program's heap",
    .description =
        "Runs the program with libheaptrace.so preloaded, and passes on its input, output, signals and exit "
        "status. Each process that it starts gets a trace of its own, beside the first. "
        "An earlier trace of the same name is kept as NAME.old; if that is still being written, this run "
        "takes another name. A separate process, the collector, writes the traces, and ends with the last "
        "traced process.",
    .examples = "heaptrace run -o app.htr ./app --port 8080\n"
                "# Record for days, with next to no slowdown; the figures are then estimates\n"
                "heaptrace run --sample 512K -o app.htr ./app\n"
                "# Show the simulated heap after every call\n"
                "heaptrace run --print steps ./app\n"
                "# Test what the program does when a 64 KiB FreeRTOS heap runs out\n"
                "heaptrace run --enforce --policy heap4 --heap-size 64K ./app\n",
    .flags = {flags, ht_heap_flags},
    .run = run,
};
