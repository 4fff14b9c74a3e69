#include <stdlib.h>

#include "tools/analysis/heaps/parallel_replay.h"
#include "tools/commands/naming.h"
#include "tools/commands/selecting.h"
#include "tools/input/path.h"
#include "tools/output/failure.h"
#include "tools/output/heaps.h"
#include "tools/output/replay.h"
#include "tools/support/progress.h"
#include "tools/support/terminal.h"

static const ht_flag flags[] = {
    {"at", "N|peak|end", "stop after event N, or at the peak of live bytes (default: end)", 0},
    {"view", "list|map|table", "print the heap itself and nothing else", 0},
    {"steps", NULL, "print a message and the heap after every call", 0},
    {"verify", NULL, "check the replay against what the live mirror recorded", 0},
    {0},
};

static bool shows_heap(const ht_args *args)
{
    return ht_args_has(args, "view") || ht_args_has(args, "steps");
}

static bool check_flags(const ht_args *args, ht_error *error)
{
    return !ht_args_has(args, "json") || !shows_heap(args) ||
           ht_fail(error, "--json does not go with --%s; run replay once for each",
                   ht_args_has(args, "view") ? "view" : "steps");
}

static void list_nodes(const ht_replayer *replayer, ht_nodes *nodes)
{
    if (!ht_mirror_nodes(replayer->mirror, ht_trace_ledger(replayer->trace), nodes))
        ht_out_of_memory();
}

static void show_heap(ht_replayer *replayer, uint64_t last, ht_view view, bool steps, ht_error *error)
{
    char bytes[1 << 14];
    ht_text text = ht_text_to(bytes, sizeof bytes, ht_file_sink, stdout);
    ht_nodes nodes = {0};
    const ht_totals *totals = &ht_trace_ledger(replayer->trace)->totals;
    for (const ht_event *event;
         steps && totals->events < last && !ferror(stdout) && (event = ht_replayer_next(replayer, error));) {
        list_nodes(replayer, &nodes);
        ht_progress_make_way(stdout);
        ht_mirror_print_message(replayer->mirror, event, replayer->index, &text);
        ht_view_print(view, &nodes, &text);
        ht_text_flush(&text);
    }
    if (!steps && ht_replayer_advance(replayer, last, error))
        list_nodes(replayer, &nodes);
    if (ht_moment_finish(replayer->trace, last, error) && !steps)
        ht_view_print(view, &nodes, &text);
    ht_text_flush(&text);
    ht_region_release(&nodes.memory);
}

/* Everything that the figures' two printers show. */
typedef struct {
    ht_replay replay;
    uint64_t events; /* of the whole trace */
    bool verifies;
    ht_verdict verdict;
    ht_failure failure; /* if the replay has one */
} findings;

static bool replay_to(ht_replayer *replayer, uint64_t last, findings *found, ht_error *error)
{
    /* A race of one reads the trace on one processor while it places blocks on another. */
    found->replay.heap = replayer->heap;
    if (last == HT_LAST_EVENT && !found->verifies)
        return ht_parallel_replay(replayer->trace, &found->replay, 1, HT_REPLAY_TO_END, error);
    if (!ht_replayer_advance(replayer, last, error))
        return false;
    found->replay = ht_replayer_figures(replayer);
    return true;
}

static bool find(ht_replayer *replayer, uint64_t last, findings *found, ht_error *error)
{
    if (!replay_to(replayer, last, found, error))
        return false;
    ht_replayer_close(replayer);
    if (!ht_moment_finish(replayer->trace, last, error))
        return false;
    found->events = ht_trace_ledger(replayer->trace)->totals.events;
    uint64_t failed = found->replay.figures.first_failure;
    return !failed || ht_failure_explain(replayer->trace, &replayer->heap, failed, &found->failure, error);
}

static void print_json(const findings *found, ht_namer *namer)
{
    ht_json json = {.out = stdout};
    ht_json_object(&json, NULL);
    ht_json_bool(&json, "complete", ht_catalog_complete(ht_namer_catalog(namer)));
    ht_json_uint(&json, "event", found->replay.event);
    ht_json_replay(&json, &found->replay);
    if (found->replay.figures.first_failure)
        ht_json_failure(&json, "failure", namer, &found->failure);
    else
        ht_json_null(&json, "failure");
    if (found->verifies)
        ht_json_verdict(&json, &found->verdict);
    ht_json_end_object(&json);
}

static void print_next_command(const ht_replay *replay, const char *path)
{
    if (replay->heap.heap_size) {
        ht_heap_options unsized = replay->heap;
        unsized.heap_size = 0;
        ht_print_heap_command(stdout, "size", &unsized, path);
        return;
    }
    char *word = ht_shell_word(path);
    ht_print(stdout, HT_DIM, "\nNext: heaptrace compare %s\n", word);
    free(word);
}

static void print_text(const findings *found, ht_namer *namer, const char *path)
{
    ht_print_replay(stdout, ht_path_name(path), &found->replay, found->events);
    if (found->replay.figures.first_failure) {
        putchar('\n');
        ht_print_failure(stdout, namer, &found->failure);
    }
    if (found->verifies) {
        putchar('\n');
        ht_print_verdict(stdout, &found->verdict, found->events);
    } else {
        print_next_command(&found->replay, path);
    }
}

static void show_figures(const ht_args *args, ht_replayer *replayer, uint64_t last, findings *found,
                         ht_error *error)
{
    if (!find(replayer, last, found, error))
        return;
    ht_namer *namer = ht_args_namer(args, ht_trace_catalog(replayer->trace));
    if (ht_args_has(args, "json"))
        print_json(found, namer);
    else
        print_text(found, namer, ht_args_operands(args)[0]);
    ht_namer_destroy(namer);
}

/* The whole trace is verified. To show anything but its last figures, the replay then starts again. */
static bool verify(ht_replayer *replayer, bool starts_again, ht_verdict *verdict, ht_error *error)
{
    if (!ht_verify(replayer, verdict, error))
        return false;
    if (!starts_again)
        return true;
    ht_heap_options heap = replayer->heap;
    ht_replayer_close(replayer);
    return ht_trace_rewind(replayer->trace, error) &&
           ht_replayer_open(replayer, replayer->trace, &heap, error);
}

static int replay(const ht_args *args, ht_replayer *replayer, ht_moment moment, ht_view view, ht_error *error)
{
    findings found = {.verifies = ht_args_has(args, "verify")};
    bool starts_again = shows_heap(args) || moment.kind != HT_AT_END;
    uint64_t last;
    if ((found.verifies && !verify(replayer, starts_again, &found.verdict, error)) ||
        !ht_moment_find(replayer->trace, moment, &last, error))
        return HT_EXIT_BAD_INPUT;
    if (shows_heap(args)) {
        show_heap(replayer, last, view, ht_args_has(args, "steps"), error);
        if (found.verifies && !ht_failed(error))
            ht_print_verdict(stderr, &found.verdict, ht_trace_ledger(replayer->trace)->totals.events);
    } else {
        show_figures(args, replayer, last, &found, error);
    }
    return found.verdict.differing ? HT_EXIT_CHECK_FAILED : HT_EXIT_DONE;
}

static int run(const ht_args *args, ht_error *error)
{
    ht_moment moment = {.kind = HT_AT_END};
    unsigned view = HT_VIEW_LIST;
    if (!check_flags(args, error) || !ht_args_moment(args, &moment, error) ||
        !ht_args_choice(args, "view", &view, error))
        return HT_EXIT_BAD_INPUT;
    ht_trace *trace = ht_trace_open(ht_args_operands(args)[0], error);
    if (!trace)
        return HT_EXIT_BAD_INPUT;
    int status = HT_EXIT_DONE;
    ht_heap_options heap = ht_trace_catalog(trace)->process.heap;
    ht_replayer replayer;
    if (ht_args_heap(args, &heap, error) && ht_replayer_open(&replayer, trace, &heap, error)) {
        status = replay(args, &replayer, moment, (ht_view)view, error);
        ht_replayer_close(&replayer);
    }
    ht_trace_close(trace);
    return status;
}

const ht_command ht_replay_command = {
    .name = "replay",
    .operands = "TRACE",
    .summary = "run the calls through a simulated heap",
    .description =
        "Runs the trace's calls through a simulated heap and prints its footprint, holes and failures, or "
        "the heap itself. With no heap option it uses the heap that the trace was recorded with. When a "
        "call does not fit, it explains the first that did not.",
    .examples = "heaptrace replay app.htr\n"
                "# Would it fit FreeRTOS's heap_4 in 64 KiB on a 32-bit target?\n"
                "heaptrace replay --policy heap4 --heap-size 64K --word 4 app.htr\n"
                "# The blocks and holes when most bytes were live\n"
                "heaptrace replay --at peak --view table app.htr\n"
                "# The first 20 calls, one by one\n"
                "heaptrace replay --steps --at 20 app.htr\n",
    .flags = {flags, ht_heap_flags, ht_skip_flags, ht_sysroot_flags, ht_json_flags},
    .run = run,
};
