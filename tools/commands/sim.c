#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/units.h"
#include "core/heap/heap.h"
#include "tools/cli/command.h"
#include "tools/sim/server.h"
#include "tools/support/memory.h"
#include "tools/support/terminal.h"

enum { SECONDS_MAX = 1000000 };

static const ht_flag flags[] = {
    {"view", "list|map|table", "how to print the heap (default list; map for the server)", 0},
    {"quiet", NULL, "print the heap only at a print line, or when the server ends", 'q'},
    {"reserve", "SIZE", "set bytes aside at index 0 (default 0)", 0},
    {"server", NULL, "run the memory server instead of a script, on 10 bytes by default", 0},
    {0},
};

static const ht_flag server_flags[] = {
    {"threads", "N", "the server's workers (default 3)", 0},
    {"seconds", "S", "how long the server runs (default 10)", 0},
    {"hold", "MIN-MAX", "milliseconds that a worker holds its memory (default 1000-5000)", 0},
    {"seed", "N", "of the workers' random sizes and times (default 1)", 0},
    {0},
};

static bool read_sim_options(const ht_args *args, ht_sim_options *sim, ht_error *error)
{
    unsigned view = ht_args_has(args, "server") ? HT_VIEW_MAP : HT_VIEW_LIST;
    *sim = (ht_sim_options){.quiet = ht_args_has(args, "quiet"), .out = stdout};
    if (!ht_args_heap(args, &sim->heap, error) || !ht_args_choice(args, "view", &view, error))
        return false;
    sim->view = (ht_view)view;
    if (ht_args_has(args, "word") && !ht_heap_options_has_overhead(&sim->heap))
        ht_warn(HT_NO_OVERHEAD);
    const char *reserve = ht_args_value(args, "reserve");
    if (reserve && !ht_heap_options_set(&sim->heap, "reserve", reserve, error))
        return ht_fail(error, "--reserve: %s", error->message);
    return true;
}

static bool read_seconds(const char *text, uint64_t *ms, ht_error *error)
{
    char *end;
    double seconds = strtod(text, &end);
    if (end == text || *end || !(seconds > 0 && seconds <= SECONDS_MAX))
        return ht_fail(error, "--seconds: \"%s\" is not a number above 0 and at most %d", text, SECONDS_MAX);
    *ms = ht_max((uint64_t)(seconds * 1000), 1);
    return true;
}

static bool read_hold(const char *text, ht_sim_server_options *options, ht_error *error)
{
    char *least = ht_copy(text);
    char *dash = strchr(least, '-');
    if (dash)
        *dash = '\0';
    bool sound = ht_parse_number(least, &options->least_hold_ms) &&
                 ht_parse_number(dash ? dash + 1 : least, &options->most_hold_ms) &&
                 options->least_hold_ms <= options->most_hold_ms &&
                 options->most_hold_ms / 1000 <= SECONDS_MAX;
    free(least);
    return sound ||
           ht_fail(error, "--hold: \"%s\" is not a range of milliseconds; write it like 1000-5000", text);
}

static bool read_server_options(const ht_args *args, ht_sim_server_options *options, ht_error *error)
{
    *options = (ht_sim_server_options){
        .threads = 3, .run_ms = 10000, .least_hold_ms = 1000, .most_hold_ms = 5000, .seed = 1};
    const char *seconds = ht_args_value(args, "seconds");
    const char *hold = ht_args_value(args, "hold");
    if (!ht_args_number(args, "threads", &options->threads, error) ||
        !ht_args_number(args, "seed", &options->seed, error) ||
        (seconds && !read_seconds(seconds, &options->run_ms, error)) ||
        (hold && !read_hold(hold, options, error)))
        return false;
    if (options->threads < 1 || options->threads > HT_SERVER_THREADS_MAX)
        return ht_fail(error, "--threads: the server has from 1 to %d workers", HT_SERVER_THREADS_MAX);
    return true;
}

static bool run_server(const ht_args *args, ht_sim_options *sim, ht_error *error)
{
    if (ht_args_operands(args)[0])
        return ht_fail(error, "the server reads no script; give either --server or %s",
                       ht_args_operands(args)[0]);
    if (!sim->heap.heap_size)
        sim->heap.heap_size = 10;
    if (sim->heap.heap_size > HT_SERVER_BYTES_MAX)
        return ht_fail(error, "--heap-size: the server's memory is real, and at most %s",
                       ht_bytes(HT_SERVER_BYTES_MAX).text);
    ht_sim_server_options options;
    ht_sim_server_totals totals;
    if (!read_server_options(args, &options, error) || !ht_sim_server_run(sim, &options, &totals, error))
        return false;
    ht_print(stdout, HT_PLAIN, "Server stopped: %s granted, %s refused\n", ht_count(totals.granted).text,
             ht_count(totals.refused).text);
    return true;
}

static bool run_script(const ht_args *args, const ht_sim_options *sim, ht_error *error)
{
    for (const ht_flag *flag = server_flags; flag->name; flag++)
        if (ht_args_has(args, flag->name))
            return ht_fail(error, "--%s is for the memory server; add --server", flag->name);
    /* The size may still come from the script; the other options can be checked now. */
    ht_heap_options sized = sim->heap;
    sized.heap_size = sized.heap_size ? sized.heap_size : HT_HEAP_LIMIT;
    if (!ht_heap_options_check(&sized, error))
        return false;
    const char *path = ht_args_operands(args)[0] ? ht_args_operands(args)[0] : "-";
    ht_lines *lines = ht_lines_open(path, error);
    if (!lines)
        return false;
    bool done = ht_script_run(lines, sim, strcmp(path, "-") == 0 && isatty(STDIN_FILENO), error);
    ht_lines_close(lines);
    return done;
}

static int run(const ht_args *args, ht_error *error)
{
    ht_sim_options sim;
    bool done = read_sim_options(args, &sim, error) &&
                (ht_args_has(args, "server") ? run_server(args, &sim, error) : run_script(args, &sim, error));
    return done ? HT_EXIT_DONE : HT_EXIT_BAD_INPUT;
}

const ht_command ht_sim_command = {
    .name = "sim",
    .operands = "[SCRIPT]",
    .summary = "drive the simulated heap by script, by hand or by threads",
    .description =
        "Reads one command a line from SCRIPT, a pipe or a prompt: init SIZE, malloc ID SIZE [POLICY], "
        "free ID INDEX, trim ID INDEX or print. Each prints what it did, and then the heap. With --server, "
        "worker threads ask a memory server for blocks of random sizes instead.",
    .examples = "# Type commands at a prompt\n"
                "heaptrace sim --heap-size 100\n"
                "# Run a script under best fit, as a table\n"
                "heaptrace sim --policy best --header 20 --view table merging.script\n"
                "# Watch five threads share 40 bytes\n"
                "heaptrace sim --server --threads 5 --heap-size 40 --seconds 2 --hold 100-500\n",
    .flags = {flags, server_flags, ht_heap_flags},
    .run = run,
};
