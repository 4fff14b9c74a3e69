#include "tools/output/replay.h"
#include "tools/analysis/heaps/parallel_replay.h"
#include "tools/commands/context.h"
#include "tools/output/answer.h"
#include "tools/output/heaps.h"
#include "tools/support/progress.h"
#include "tools/support/terminal.h"

static const ht_flag flags[] = {
    {"at", "MOMENT", "stop just after it (default: end)", 0},
    {"view", "list|map|table", "print the heap itself and nothing else", 0},
    {"steps", NULL, "print a message and the heap after every call", 0},
    {"verify", NULL, "check the replay against what the live mirror recorded", 0},
    {0},
};

typedef struct {
    ht_pass *pass;
    ht_replayer replayer;
    ht_view view;
    ht_nodes nodes;
    ht_text text;
} viewer;

static void list_nodes(viewer *self)
{
    if (!ht_mirror_nodes(self->replayer.mirror, self->pass->ledger, &self->nodes))
        ht_out_of_memory();
}

static void show_step(void *context, const ht_event *event)
{
    viewer *self = context;
    list_nodes(self);
    ht_progress_make_way(stdout);
    ht_mirror_print_message(self->replayer.mirror, event, self->replayer.index, &self->text);
    ht_view_print(self->view, &self->nodes, &self->text);
    ht_text_flush(&self->text);
    if (ferror(stdout))
        ht_pass_stop(self->pass);
}

static void show_heap(const ht_context *context, ht_view view, ht_error *error)
{
    char bytes[1 << 14];
    ht_pass *pass = context->pass;
    viewer self = {.pass = pass, .view = view, .text = ht_text_to(bytes, sizeof bytes, ht_file_sink, stdout)};
    bool steps = ht_args_has(context->args, "steps");
    ht_observers observers = HT_OBSERVERS(ht_replayer_observer(&self.replayer),
                                          {.on_event = show_step, .self = steps ? &self : NULL});
    if (ht_replayer_open(&self.replayer, &context->heap, error) && ht_pass_start(pass, observers, error) &&
        ht_pass_advance(pass, pass->at, error)) {
        list_nodes(&self);
        if (ht_pass_finish(pass, error) && !steps)
            ht_view_print(view, &self.nodes, &self.text);
    }
    ht_text_flush(&self.text);
    ht_region_release(&self.nodes.memory);
    ht_replayer_close(&self.replayer);
}

/* `failure` and `verdict` may be NULL. */
static void print_json(const ht_context *context, const ht_replay *replay, const ht_failure *failure,
                       const ht_verdict *verdict)
{
    ht_json *json = context->json;
    ht_json_answer(json, context->pass);
    ht_json_uint(json, "event", replay->event);
    ht_json_replay(json, replay);
    if (failure)
        ht_json_failure(json, "failure", context->pass->namer, failure);
    else
        ht_json_null(json, "failure");
    if (verdict)
        ht_json_verdict(json, verdict);
    ht_json_end_object(json);
}

static void print_text(const ht_context *context, const ht_replay *replay, const ht_failure *failure,
                       const ht_verdict *verdict)
{
    const ht_pass *pass = context->pass;
    ht_print_selection(stdout, pass);
    ht_print_replay(stdout, pass->name, replay, pass->whole.events);
    if (failure) {
        putchar('\n');
        ht_print_failure(stdout, pass->namer, failure);
    }
    ht_heap_options unsized = replay->heap;
    unsized.heap_size = 0;
    if (verdict) {
        putchar('\n');
        ht_print_verdict(stdout, verdict, pass->whole.events);
    } else if (replay->heap.heap_size) {
        ht_print_heap_command(stdout, "size", &unsized, context->typed);
    } else {
        ht_print_next(stdout, "compare", context->typed, "");
    }
}

/* With a verdict, `replay` is already that of the whole trace. */
static void show_figures(const ht_context *context, ht_replay *replay, const ht_verdict *verdict,
                         ht_error *error)
{
    ht_pass *pass = context->pass;
    if ((!verdict || pass->at != HT_LAST_EVENT) &&
        !ht_parallel_replay(pass, replay, 1, HT_REPLAY_TO_MOMENT, (ht_observer){0}, error))
        return;
    ht_failure failure;
    uint64_t failed = replay->figures.first_failure;
    if (!failed || ht_failure_explain(pass, &context->heap, failed, &failure, error))
        (context->json ? print_json : print_text)(context, replay, failed ? &failure : NULL, verdict);
}

static void replay(ht_context *context, ht_error *error)
{
    if (!ht_pass_require_every_block(context->pass, "replay", error))
        return;
    const ht_args *args = context->args;
    const char *heap_flag = ht_args_has(args, "view") ? "view" : ht_args_has(args, "steps") ? "steps" : NULL;
    if (context->json && heap_flag)
        ht_error_set(error, "--json does not go with --%s; run replay once for each", heap_flag);
    bool verifies = ht_args_has(args, "verify");
    if (verifies && context->pass->narrowed)
        ht_error_set(error, "--verify checks the heap of all calls, so it cannot be narrowed; use --at");
    if (heap_flag) {
        context->traits |= HT_WRITES_DATA;
        ht_args_warn_idle(args, "skip", "in a view of the heap");
        ht_args_warn_idle(args, "sysroot", "in a view of the heap");
    }
    unsigned view = HT_VIEW_LIST;
    ht_verdict verdict = {0};
    ht_replay figures = {.heap = context->heap};
    if (ht_failed(error) || !ht_args_choice(args, "view", &view, error) ||
        (verifies && !ht_verify(context->pass, &context->heap, &verdict, &figures, error)))
        return;
    if (heap_flag)
        show_heap(context, (ht_view)view, error);
    else
        show_figures(context, &figures, verifies ? &verdict : NULL, error);
    if (heap_flag && verifies && !ht_failed(error))
        ht_print_verdict(stderr, &verdict, context->pass->whole.events);
    context->status = verdict.differing ? HT_EXIT_CHECK_FAILED : HT_EXIT_DONE;
}

static int run(const ht_args *args, ht_error *error)
{
    return ht_context_run(args, replay, error);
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
    .flags = {flags, ht_window_flags, ht_filter_flags, ht_heap_flags, ht_skip_flags, ht_input_flags,
              ht_json_flags},
    .run = run,
};
