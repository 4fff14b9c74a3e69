#include <stdlib.h>

#include "tools/analysis/replay.h"
#include "tools/commands/context.h"
#include "tools/output/answer.h"
#include "tools/output/calls.h"

static const ht_flag flags[] = {
    {"frames", "N", "show a stack as the names of its call site and callers, N in all", 0},
    {0},
};

typedef struct {
    ht_pass *pass;
    ht_replayer replayer; /* of all calls, chosen or not */
    uint64_t frames;
    HT_ARRAY(char *) names; /* by stack */
    ht_json *json;
    ht_call_table table;
} dumper;

static char *name_stack(const dumper *self, uint32_t stack)
{
    char *names = NULL;
    ht_walk walk = ht_walk_from_site(self->pass->namer, stack);
    const ht_location *location;
    for (uint64_t count = 0; count < self->frames && (location = ht_walk_next(&walk)); count++) {
        const char *name = ht_namer_short_name(self->pass->namer, location);
        char *longer = names ? ht_format("%s < %s", names, name) : ht_copy(name);
        free(names);
        names = longer;
    }
    return names;
}

static const char *label_of(dumper *self, uint32_t stack)
{
    const ht_catalog *catalog = self->pass->catalog;
    /* A table's sites have a label and no address. */
    if (stack < catalog->frame_names.count && !catalog->frames.items[stack].address)
        return catalog->frame_names.items[stack];
    if (!self->frames || stack == HT_NO_STACK)
        return NULL;
    char **names = HT_AT(self->names, stack);
    return *names ? *names : (*names = name_stack(self, stack));
}

static void print_step(void *context, const ht_step *step)
{
    dumper *self = context;
    ht_event recorded;
    const ht_event *event = step->event;
    if (step->weights) { /* the sample itself is listed, and not what it stands for */
        recorded = *event;
        recorded.call.size = step->weights->made.size;
        recorded.before.size = step->weights->dropped.size;
        event = &recorded;
    }
    ht_replayer_apply(&self->replayer, event);
    if (event->implied || !step->chosen)
        return;
    ht_call_row row = {event, self->replayer.index, self->pass->catalog->has_times,
                       label_of(self, event->call.stack)};
    if (self->json)
        ht_json_call(self->json, &row);
    if (self->json ? ferror(stdout) : !ht_call_table_add(&self->table, &row))
        ht_pass_stop(self->pass);
}

static void print_calls(dumper *self, ht_error *error)
{
    if (self->json) {
        self->json->compact = true;
        ht_json_object(self->json, NULL);
        ht_json_array(self->json, "calls");
    } else {
        ht_call_table_start(&self->table, stdout);
    }
    if (ht_pass_start(self->pass, HT_OBSERVERS({.on_step = print_step, .self = self}), error))
        ht_pass_advance(self->pass, HT_LAST_EVENT, error);
    if (!self->json)
        ht_call_table_flush(&self->table);
    if (ferror(stdout) || fflush(stdout) != 0 || !ht_pass_finish(self->pass, error) || !self->json)
        return;
    ht_json_end_array(self->json);
    ht_json_bool(self->json, "complete", ht_catalog_complete(self->pass->catalog));
    ht_json_caveats(self->json, &self->pass->caveats, NULL);
    ht_json_end_object(self->json);
}

static void dump(ht_context *context, ht_error *error)
{
    dumper self = {.pass = context->pass, .json = context->json};
    if (!ht_args_has(context->args, "frames")) {
        ht_args_warn_idle(context->args, "skip", "without --frames");
        ht_args_warn_idle(context->args, "sysroot", "without --frames or --focus");
    }
    if (ht_args_number(context->args, "frames", &self.frames, error) &&
        ht_replayer_open(&self.replayer, &context->heap, error))
        print_calls(&self, error);
    ht_replayer_close(&self.replayer);
    for (size_t i = 0; i < self.names.count; i++)
        free(self.names.items[i]);
    free(self.names.items);
}

static int run(const ht_args *args, ht_error *error)
{
    return ht_context_run_as(args, HT_WRITES_DATA, dump, error);
}

const ht_command ht_dump_command = {
    .name = "dump",
    .operands = "TRACE",
    .summary = "print the calls as a table",
    .description =
        "Prints one row of tab-separated values for each call, below a header row. The index column is "
        "the block's place in the simulated heap, and calls with the same stack share a number. "
        "Every command reads such a table back.",
    .examples = "heaptrace dump app.htr > calls.tsv\n"
                "# The calls of one thread, in a part of the run\n"
                "heaptrace dump --thread 2 --from 1000 --to 2000 app.htr\n"
                "# With the function that made each call, and its caller\n"
                "heaptrace dump --frames 2 app.htr\n"
                "# Where best fit would put each block\n"
                "heaptrace dump --policy best app.htr\n",
    .flags = {flags, ht_window_flags, ht_filter_flags, ht_skip_flags, ht_heap_flags, ht_input_flags,
              ht_json_flags},
    .run = run,
    .without = "keep-wrappers",
};
