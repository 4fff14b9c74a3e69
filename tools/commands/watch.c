#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/commands/context.h"
#include "tools/output/watch/dashboard.h"
#include "tools/support/clock.h"
#include "tools/support/terminal.h"

enum {
    DEFAULT_INTERVAL_MS = 1000,
    SHORTEST_INTERVAL_MS = 10,
    POLL_MS = 100,
    PATIENCE_MS = 2000,
    EXEC_PATIENCE_MS = 500,
    FINAL_ROWS = 26,
};

static const ht_flag flags[] = {
    {"interval", "MS", "milliseconds between updates (default: 1000)", 0},
    {0},
};

typedef struct {
    ht_monitor monitor;
    uint64_t interval_ms;
    uint64_t sampled_ms;
    size_t sort; /* a place in ht_dashboard_measures */
} watcher;

static bool is_unborn(const char *path)
{
    struct stat facts;
    return strcmp(path, "-") != 0 &&
           (stat(path, &facts) != 0 || (S_ISREG(facts.st_mode) && facts.st_size == 0));
}

/* `heaptrace run ... & heaptrace watch ...` may get here before the program has started its trace. */
static void wait_for_trace(const char *path)
{
    for (uint64_t start = ht_now_ms(CLOCK_MONOTONIC);
         is_unborn(path) && ht_now_ms(CLOCK_MONOTONIC) - start < PATIENCE_MS;)
        poll(NULL, 0, POLL_MS);
}

/* Reads on, and takes a sample if one is due. The first one waits a little for the reading to catch up. */
static bool sample_if_due(watcher *watch, ht_error *error)
{
    ht_monitor *monitor = &watch->monitor;
    if (!ht_monitor_read(monitor, error))
        return false;
    uint64_t now = ht_now_ms(CLOCK_MONOTONIC);
    bool news = monitor->pass->at_end && (monitor->trend_count == 0 || ht_monitor_ended(monitor));
    if (!news && now - watch->sampled_ms < watch->interval_ms)
        return false;
    ht_monitor_take_sample(monitor, now);
    watch->sampled_ms = now;
    return true;
}

static int pause_ms(const watcher *watch)
{
    uint64_t spent = ht_min(ht_now_ms(CLOCK_MONOTONIC) - watch->sampled_ms, watch->interval_ms);
    return watch->monitor.pass->at_end ? (int)ht_min(watch->interval_ms - spent, POLL_MS) : 0;
}

static void follow_in_lines(watcher *watch, void (*print)(const ht_monitor *), ht_error *error)
{
    while (!watch->monitor.sample.ended && !ht_failed(error) && !ferror(stdout)) {
        poll(NULL, 0, pause_ms(watch));
        if (sample_if_due(watch, error)) {
            print(&watch->monitor);
            fflush(stdout);
        }
    }
}

static void draw(const watcher *watch)
{
    ht_screen_size size = ht_screen_measure();
    ht_screen_begin_frame();
    ht_print_dashboard(&watch->monitor, ht_dashboard_measures[watch->sort], size);
    ht_print_dashboard_keys(size);
    ht_screen_end_frame();
}

static void follow_on_screen(watcher *watch, ht_error *error)
{
    ht_screen_enter();
    for (int key = HT_SCREEN_STALE; key != HT_SCREEN_QUIT && key != 'q' && key != 'Q';) {
        bool sampled = sample_if_due(watch, error);
        if (watch->monitor.sample.ended || ht_failed(error))
            break;
        if (key == 's')
            watch->sort = (watch->sort + 1) % HT_DASHBOARD_MEASURES;
        if (sampled || key != HT_SCREEN_NOTHING)
            draw(watch);
        key = ht_screen_wait(pause_ms(watch));
    }
    ht_screen_leave();
}

/* On the ordinary screen, where it stays. */
static void print_final_state(const watcher *watch, const char *path)
{
    ht_screen_size size = ht_screen_measure();
    size.rows = (unsigned)ht_min(size.rows - ht_min(size.rows, 2), FINAL_ROWS);
    ht_print_dashboard(&watch->monitor, ht_dashboard_measures[watch->sort], size);
    char *word = ht_shell_word(path);
    ht_print(stdout, HT_DIM, "\nNext: heaptrace report %s --html heap.html\n", word);
    free(word);
    fflush(stdout);
}

static bool process_exists(const ht_process *process)
{
    char *folder = ht_format("/proc/%" PRIu32, process->pid);
    bool exists = access(folder, F_OK) == 0;
    free(folder);
    return exists;
}

/* After an exec, the next trace appears a little later than this one ends. The caller frees the path. */
static char *await_successor(const ht_monitor *monitor)
{
    const ht_catalog *catalog = monitor->pass->catalog;
    if (!monitor->sample.ended || !catalog->recorded || catalog->clean_exit || catalog->incomplete_reason[0])
        return NULL;
    for (uint64_t start = ht_now_ms(CLOCK_MONOTONIC);; poll(NULL, 0, POLL_MS)) {
        bool may_come =
            process_exists(&catalog->process) && ht_now_ms(CLOCK_MONOTONIC) - start < EXEC_PATIENCE_MS;
        ht_run_index run = ht_run_index_of(monitor->pass->path, &catalog->process);
        uint32_t last = ht_run_last_image(&run, run.own);
        char *successor = last == run.own ? NULL : ht_copy(run.members.items[last].path);
        ht_run_index_release(&run);
        if (successor || !may_come)
            return successor;
    }
}

/* Returns the trace to go on with, or NULL. */
static char *follow(watcher *watch, const ht_args *args, const char *path, ht_error *error)
{
    const ht_catalog *catalog = watch->monitor.pass->catalog;
    bool was_running = catalog->running, json = ht_args_has(args, "json");
    bool on_screen = !json && ht_terminal_takes_codes(stdout);
    while (!was_running && !watch->monitor.pass->at_end)
        if (!ht_monitor_read(&watch->monitor, error))
            return NULL;
    watch->sampled_ms = ht_now_ms(CLOCK_MONOTONIC);
    if (!on_screen)
        follow_in_lines(watch, json ? ht_print_watch_json : ht_print_watch_line, error);
    else if (was_running)
        follow_on_screen(watch, error);
    else
        ht_monitor_take_sample(&watch->monitor, watch->sampled_ms);

    char *successor = await_successor(&watch->monitor);
    bool goes_on = successor && (was_running || process_exists(&catalog->process));
    if (on_screen && watch->monitor.sample.ended && !goes_on)
        print_final_state(watch, path);
    if (goes_on) {
        ht_warn("%s ends with an exec; going on with %s", path, successor);
        return successor;
    }
    free(successor);
    return NULL;
}

static bool read_interval(const ht_args *args, uint64_t *ms, ht_error *error)
{
    if (!ht_args_number(args, "interval", ms, error))
        return false;
    return *ms >= SHORTEST_INTERVAL_MS ||
           ht_fail(error, "--interval is in milliseconds, and at least %d", SHORTEST_INTERVAL_MS);
}

static void watch_traces(ht_context *context, ht_error *error)
{
    uint64_t interval_ms = DEFAULT_INTERVAL_MS;
    if (!read_interval(context->args, &interval_ms, error))
        return;
    if (ht_args_first_of(context->args, ht_heap_flags) &&
        !ht_pass_require_every_block(context->pass, "a simulated heap", error))
        return;
    if (context->json) {
        ht_args_warn_idle(context->args, "skip", "in JSON, which names no site");
        ht_args_warn_idle(context->args, "sysroot", "in JSON, which names no site");
    }
    for (char *path = ht_copy(context->path), *next; path; path = next) {
        watcher watch = {.interval_ms = interval_ms};
        next = ht_monitor_open(&watch.monitor, context->pass, &context->heap, error)
                   ? follow(&watch, context->args, path, error)
                   : NULL;
        ht_monitor_close(&watch.monitor);
        free(path);
        ht_pass *successor = next ? ht_context_open(context, next, error) : NULL;
        if (!successor) {
            free(next);
            return;
        }
        ht_pass_close(context->pass);
        context->pass = successor;
    }
}

static int run(const ht_args *args, ht_error *error)
{
    wait_for_trace(ht_args_operands(args)[0]);
    return ht_context_run_as(args, HT_FOLLOWS_GROWTH | HT_WRITES_DATA, watch_traces, error);
}

const ht_command ht_watch_command = {
    .name = "watch",
    .operands = "TRACE",
    .summary = "follow a running program's heap in the terminal",
    .description =
        "Follows the trace of a running program, without touching the process, and shows its live bytes, "
        "footprint, calls a second, threads, top sites and a bar of the simulated heap. q or Ctrl-C quits, "
        "and s sorts the sites another way. When the program ends, it prints the final state and exits. If "
        "its "
        "output is no terminal, it prints a line for each update.",
    .examples = "heaptrace watch app.htr\n"
                "# a line a minute, for a log\n"
                "heaptrace watch app.htr --interval 60000 --json\n",
    .flags = {flags, ht_filter_flags, ht_space_flags, ht_skip_flags, ht_heap_flags, ht_json_flags},
    .without = "elf",
    .run = run,
};
