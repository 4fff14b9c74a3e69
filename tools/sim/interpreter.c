#include "tools/sim/interpreter.h"

#include <stdlib.h>

#include "core/heap/messages.h"
#include "tools/sim/script.h"
#include "tools/support/memory.h"
#include "tools/support/terminal.h"

typedef struct {
    const ht_sim_options *options;
    ht_manager *manager; /* NULL until a statement needs a heap */
    ht_text text;
    bool ended;
} interpreter;

static void drop_heap(interpreter *run)
{
    if (run->manager)
        ht_manager_stop(run->manager);
    free(run->manager);
}

/* If this fails, the old heap stays. */
static bool start_heap(interpreter *run, uint64_t size, ht_error *error)
{
    ht_heap_options options = run->options->heap;
    options.heap_size = size;
    if (!size && ht_policy_needs_size(options.policy))
        return ht_fail(error, "%s needs a heap size; start with init SIZE", ht_policy_name(options.policy));
    ht_manager *manager = ht_alloc(1, sizeof *manager);
    if (!ht_manager_start(manager, &options, error)) {
        free(manager);
        return false;
    }
    drop_heap(run);
    run->manager = manager;
    return true;
}

static void serve(interpreter *run, const ht_order *order)
{
    ht_extent extent;
    ht_order_status status = ht_manager_serve(run->manager, order, &extent);
    if (status == HT_ORDER_NO_MEMORY)
        ht_out_of_memory();
    if (!run->options->quiet)
        ht_manager_print_message(run->manager, order, status == HT_ORDER_DONE, &run->text);
}

static bool act_on_heap(interpreter *run, const ht_statement *statement, ht_error *error)
{
    bool init = statement->kind == HT_SCRIPT_INIT;
    if ((init || !run->manager) &&
        !start_heap(run, init ? statement->heap_size : run->options->heap.heap_size, error))
        return false;
    if (init && !run->options->quiet)
        ht_text_printf(&run->text, HT_SAY_INITIALIZED);
    if (statement->kind == HT_SCRIPT_ORDER)
        serve(run, &statement->order);
    if (run->options->quiet && statement->kind != HT_SCRIPT_PRINT)
        return true;
    const ht_nodes *nodes = ht_manager_nodes(run->manager);
    if (!nodes)
        ht_out_of_memory();
    ht_view_print(run->options->view, nodes, &run->text);
    return true;
}

static bool run_line(interpreter *run, char *line, ht_error *error)
{
    ht_statement statement;
    if (!ht_script_parse(line, run->options->heap.policy, &statement, error))
        return false;
    if (statement.kind == HT_SCRIPT_QUIT)
        run->ended = true;
    else if (statement.kind == HT_SCRIPT_HELP)
        ht_script_print_help(&run->text);
    else if (statement.kind != HT_SCRIPT_NOTHING && !act_on_heap(run, &statement, error))
        return false;
    /* Whoever types or pipes the next line may be waiting for this answer. */
    ht_text_flush(&run->text);
    run->ended |= fflush(run->options->out) != 0;
    return true;
}

bool ht_script_run(ht_lines *lines, const ht_sim_options *options, bool prompt, ht_error *error)
{
    char bytes[4096];
    interpreter run = {options, .text = ht_text_to(bytes, sizeof bytes, ht_file_sink, options->out)};
    if (prompt)
        ht_print(stderr, HT_DIM, "Type help for the commands, and quit or Ctrl-D to end.\n");
    while (!run.ended && !ht_failed(error)) {
        if (prompt)
            ht_print(stderr, HT_ACCENT, "heap> ");
        uint64_t number = ht_lines_place(lines)->number;
        char *line = ht_lines_next(lines, error);
        if (!line)
            run.ended = !ht_failed(error) || ht_lines_place(lines)->number == number;
        else if (!run_line(&run, line, error))
            ht_lines_error(lines, error, "%s", error->message);
        if (prompt && !line && run.ended)
            ht_print(stderr, HT_PLAIN, "\n");
        if (prompt && !run.ended && ht_failed(error)) {
            ht_print(stderr, HT_BAD, "heaptrace: %s\n", error->message);
            *error = (ht_error){0};
        }
    }
    if (!prompt && !ht_failed(error) && ht_lines_place(lines)->number == 0)
        ht_error_set(error, "%s is empty; a script has lines such as: init 100", ht_lines_place(lines)->name);
    drop_heap(&run);
    return !ht_failed(error);
}
