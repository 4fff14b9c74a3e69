#include <stdlib.h>

#include "tools/analysis/replay.h"
#include "tools/commands/naming.h"
#include "tools/commands/selecting.h"
#include "tools/output/calls.h"

static const ht_flag flags[] = {
    {"frames", "N", "show a stack as the names of its call site and callers, N in all", 0},
    {0},
};

typedef struct {
    ht_replayer replayer;
    ht_selection selection;
    const ht_catalog *catalog;
    const ht_totals *totals;
    uint64_t frames;
    ht_namer *namer;
    HT_ARRAY(char *) names; /* by stack */
} dump;

static char *name_stack(const dump *self, uint32_t stack)
{
    char *names = NULL;
    ht_walk walk = ht_walk_from_site(self->namer, stack);
    const ht_location *location;
    for (uint64_t count = 0; count < self->frames && (location = ht_walk_next(&walk)); count++) {
        const char *name = ht_namer_short_name(self->namer, location);
        char *longer = names ? ht_format("%s < %s", names, name) : ht_copy(name);
        free(names);
        names = longer;
    }
    return names;
}

static const char *label_of(dump *self, uint32_t stack)
{
    const ht_catalog *catalog = self->catalog;
    /* A table's sites have a label and no address. */
    if (stack < catalog->frame_names.count && !catalog->frames.items[stack].address)
        return catalog->frame_names.items[stack];
    if (!self->frames || stack == HT_NO_STACK)
        return NULL;
    char **names = HT_AT(self->names, stack);
    return *names ? *names : (*names = name_stack(self, stack));
}

HT_INLINE bool next_row(dump *self, ht_call_row *row, ht_error *error)
{
    for (const ht_event *event;
         self->totals->events < self->selection.to && (event = ht_replayer_next(&self->replayer, error));) {
        if (event->implied || !ht_selects(&self->selection, event))
            continue;
        *row = (ht_call_row){event, self->replayer.index, self->catalog->has_times,
                             label_of(self, event->call.stack)};
        return true;
    }
    return false;
}

static void print_table(dump *self, ht_error *error)
{
    ht_call_table table;
    ht_call_table_start(&table, stdout);
    for (ht_call_row row; next_row(self, &row, error) && ht_call_table_add(&table, &row);)
        continue;
    ht_call_table_flush(&table);
    /* Only the end tells whether the trace is complete. */
    if (!ferror(stdout) && fflush(stdout) == 0)
        ht_moment_finish(self->replayer.trace, HT_LAST_EVENT, error);
}

static void print_json(dump *self, ht_error *error)
{
    ht_json json = {.out = stdout, .compact = true};
    ht_json_object(&json, NULL);
    ht_json_array(&json, "calls");
    for (ht_call_row row; !ferror(stdout) && next_row(self, &row, error);)
        ht_json_call(&json, &row);
    if (!ht_moment_finish(self->replayer.trace, HT_LAST_EVENT, error))
        return;
    ht_json_end_array(&json);
    ht_json_bool(&json, "complete", ht_catalog_complete(self->catalog));
    ht_json_end_object(&json);
}

static void print_calls(const ht_args *args, dump *self, ht_error *error)
{
    self->namer = ht_args_namer(args, self->catalog);
    (ht_args_has(args, "json") ? print_json : print_table)(self, error);
    if (!ht_failed(error) && !ferror(stdout))
        ht_selection_warn_if_empty(&self->selection, self->replayer.trace);
    for (size_t i = 0; i < self->names.count; i++)
        free(self->names.items[i]);
    free(self->names.items);
    ht_namer_destroy(self->namer);
}

static int run(const ht_args *args, ht_error *error)
{
    dump self = {0};
    if (!ht_args_selection(args, &self.selection, error) ||
        !ht_args_number(args, "frames", &self.frames, error))
        return HT_EXIT_BAD_INPUT;
    ht_trace *trace = ht_trace_open(ht_args_operands(args)[0], error);
    if (!trace)
        return HT_EXIT_BAD_INPUT;
    self.catalog = ht_trace_catalog(trace);
    self.totals = &ht_trace_ledger(trace)->totals;
    ht_heap_options heap = self.catalog->process.heap;
    if (ht_args_heap(args, &heap, error) && ht_replayer_open(&self.replayer, trace, &heap, error)) {
        print_calls(args, &self, error);
        ht_replayer_close(&self.replayer);
    }
    ht_trace_close(trace);
    return HT_EXIT_DONE;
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
    .flags = {ht_selection_flags, flags, ht_skip_flags, ht_heap_flags, ht_sysroot_flags, ht_json_flags},
    .run = run,
};
