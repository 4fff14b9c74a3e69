#include <stdlib.h>

#include "tools/commands/selecting.h"
#include "tools/output/progress.h"
#include "tools/output/replay.h"
#include "tools/output/terminal.h"

static const ht_flag flags[] = {
    {"at", "N|peak|end", "stop after event N, or at the peak of live bytes (default: end)", 0},
    {"view", "list|map|table", "print the heap itself and nothing else", 0},
    {"steps", NULL, "print a message and the heap after every call", 0},
    {"verify", NULL, "check the replay against what the live mirror recorded", 0},
    {0},
};

static bool check_flags(const ht_args *args, ht_error *error)
{
    static const char *const conflicts[][2] = {
        {"json", "view"}, {"json", "steps"}, {"verify", "view"}, {"verify", "steps"}, {"verify", "at"},
    };
    for (size_t i = 0; i < HT_COUNT(conflicts); i++)
        if (ht_args_has(args, conflicts[i][0]) && ht_args_has(args, conflicts[i][1]))
            return ht_fail(error, "--%s does not go with --%s; run replay once for each", conflicts[i][0],
                           conflicts[i][1]);
    return true;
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

static void print_json(const ht_replay *replay, const ht_verdict *verdict, const ht_catalog *catalog)
{
    ht_json json = {.out = stdout};
    ht_json_object(&json, NULL);
    ht_json_bool(&json, "complete", ht_catalog_complete(catalog));
    ht_json_uint(&json, "event", replay->event);
    ht_json_replay(&json, replay);
    if (verdict)
        ht_json_verdict(&json, verdict);
    ht_json_end_object(&json);
}

static void print_text(const ht_args *args, ht_trace *trace, const ht_replay *replay,
                       const ht_verdict *verdict)
{
    uint64_t events = ht_trace_ledger(trace)->totals.events;
    ht_print_replay(stdout, ht_trace_name(trace), replay, events);
    putchar('\n');
    if (verdict) {
        ht_print_verdict(stdout, verdict, events);
        return;
    }
    char *path = ht_shell_word(ht_args_operands(args)[0]);
    ht_print(stdout, HT_DIM, "Next: heaptrace compare %s\n", path);
    free(path);
}

static int show_figures(const ht_args *args, ht_replayer *replayer, uint64_t last, ht_error *error)
{
    ht_verdict verdict = {0};
    bool verifies = ht_args_has(args, "verify");
    if (!(verifies ? ht_verify(replayer, &verdict, error) : ht_replayer_advance(replayer, last, error)))
        return HT_EXIT_BAD_INPUT;
    ht_replay replay = ht_replayer_figures(replayer);
    if (!ht_moment_finish(replayer->trace, last, error))
        return HT_EXIT_BAD_INPUT;
    if (ht_args_has(args, "json"))
        print_json(&replay, verifies ? &verdict : NULL, ht_trace_catalog(replayer->trace));
    else
        print_text(args, replayer->trace, &replay, verifies ? &verdict : NULL);
    return verdict.differing ? HT_EXIT_CHECK_FAILED : HT_EXIT_DONE;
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
        uint64_t last;
        bool steps = ht_args_has(args, "steps");
        if (!ht_moment_find(trace, moment, &last, error))
            status = HT_EXIT_BAD_INPUT;
        else if (steps || ht_args_has(args, "view"))
            show_heap(&replayer, last, (ht_view)view, steps, error);
        else
            status = show_figures(args, &replayer, last, error);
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
    .flags = {flags, ht_heap_flags, ht_json_flags},
    .run = run,
};
