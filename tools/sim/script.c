#include "tools/sim/script.h"

#include <string.h>
#include <strings.h>

#include "core/base/units.h"
#include "core/calls/call.h"
#include "tools/input/text/fields.h"
#include "tools/input/text/numbers.h"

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
