#include "tools/sim/interpreter.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/base/units.h"
#include "core/calls/call.h"
#include "core/heap/messages.h"
#include "tools/input/text/fields.h"
#include "tools/input/text/numbers.h"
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

typedef struct {
    const char *name;
    const char *operands;
    size_t least, most; /* operands */
    ht_statement_kind kind;
    ht_order_kind order;
    const char *help; /* NULL for a synonym */
} command;

static const command commands[] = {
    {"init", " SIZE", 1, 1, HT_SCRIPT_INIT, .help = "start again with an empty heap of this size"},
    {"malloc", " ID SIZE [POLICY]", 2, 3, HT_SCRIPT_ORDER, HT_ORDER_MALLOC, "place a block for thread ID"},
    {"free", " ID INDEX", 2, 2, HT_SCRIPT_ORDER, HT_ORDER_FREE, "free its block that starts at INDEX"},
    {"trim", " ID INDEX", 2, 2, HT_SCRIPT_ORDER, HT_ORDER_TRIM, "free its block from INDEX on"},
    {"print", "", 0, 0, HT_SCRIPT_PRINT, .help = "print the heap"},
    {"help", "", 0, 0, HT_SCRIPT_HELP, .help = "print this list"},
    {"quit", "", 0, 0, HT_SCRIPT_QUIT, .help = "end"},
    {"exit", "", 0, 0, HT_SCRIPT_QUIT, .help = NULL},
};

void ht_script_print_help(ht_text *text)
{
    static const char column[] = "                         ";
    for (const command *row = commands; row < commands + HT_COUNT(commands); row++)
        if (row->help)
            ht_text_printf(text, "%s%s%s%s\n", row->name, row->operands,
                           column + strlen(row->name) + strlen(row->operands), row->help);
}

static bool read_bytes(const char *what, const char *text, uint64_t *bytes, ht_error *error)
{
    const char *fault = ht_parse_size(text, bytes) ? NULL : ht_read_whole(text, bytes);
    return !fault || ht_fail(error, "%s \"%.*s\" %s", what, 80, text, fault);
}

static bool read_owner(const char *text, uint32_t *owner, ht_error *error)
{
    uint64_t number;
    if (ht_read_whole(text, &number) || number > HT_THREAD_MAX)
        return ht_fail(error, "ID \"%.*s\" is not a number from 0 to %d", 80, text, HT_THREAD_MAX);
    *owner = (uint32_t)number;
    return true;
}

static bool read_policy(const char *text, ht_policy *policy, ht_error *error)
{
    ht_policy own = *policy;
    if (!ht_policy_find(text, policy) || (*policy != own && ht_model_of(*policy)->embedded))
        return ht_fail(error, "\"%.*s\" is not a policy for one call; use first, best, worst or next", 80,
                       text);
    if (*policy != own && ht_model_of(own)->embedded)
        return ht_fail(error, "%s places every block its own way; leave out \"%s\"", ht_policy_name(own),
                       text);
    return true;
}

static bool read_order(const ht_fields *words, ht_order *order, ht_error *error)
{
    if (!read_owner(words->items[1], &order->owner, error))
        return false;
    if (order->kind == HT_ORDER_TRIM && ht_model_of(order->policy)->embedded)
        return ht_fail(error, "%s cannot trim a block; use free, or a fit policy",
                       ht_policy_name(order->policy));
    if (order->kind != HT_ORDER_MALLOC)
        return read_bytes("index", words->items[2], &order->index, error);
    return read_bytes("size", words->items[2], &order->size, error) &&
           (words->count < 4 || read_policy(words->items[3], &order->policy, error));
}

static bool read_heap_size(const char *text, uint64_t *size, ht_error *error)
{
    return read_bytes("size", text, size, error) &&
           ((*size && *size <= HT_HEAP_LIMIT) ||
            ht_fail(error, "a heap has from 1 to 2^63 - 2 bytes, not %s", text));
}

bool ht_script_parse(char *line, ht_policy policy, ht_statement *statement, ht_error *error)
{
    *statement = (ht_statement){.kind = HT_SCRIPT_NOTHING};
    if (ht_is_blank_or_comment(line))
        return true;
    ht_fields words;
    const char *fault = ht_split_words(line, &words);
    if (fault)
        return ht_fail(error, "%s", fault);
    if (words.count == 0)
        return true;
    const command *row = commands;
    while (row < commands + HT_COUNT(commands) && strcasecmp(row->name, words.items[0]) != 0)
        row++;
    if (row == commands + HT_COUNT(commands))
        return ht_fail(error, "\"%.*s\" is not a command; use init, malloc, free, trim or print", 80,
                       words.items[0]);
    if (words.count - 1 < row->least || words.count - 1 > row->most)
        return ht_fail(error, "too %s values; write: %s%s", words.count - 1 < row->least ? "few" : "many",
                       row->name, row->operands);
    *statement = (ht_statement){.kind = row->kind, .order = {.kind = row->order, .policy = policy}};
    if (row->kind == HT_SCRIPT_INIT)
        return read_heap_size(words.items[1], &statement->heap_size, error);
    return row->kind != HT_SCRIPT_ORDER || read_order(&words, &statement->order, error);
}
