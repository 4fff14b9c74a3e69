#include "tools/output/calls.h"

#include <string.h>
#include <sys/stat.h>

#include "core/calls/stack.h"
#include "core/heap/mirror.h"
#include "tools/support/progress.h"
#include "tools/support/strings.h"

enum { ROW_MAX = 256, DIGITS_MAX = 20 };

static bool has_index(const ht_event *event)
{
    return event->block != HT_NO_ID;
}

/* Copies a fixed length, which is much cheaper than the right one; the row has room for the excess. */
HT_INLINE char *put_decimal(char *to, uint64_t value)
{
    char digits[2 * DIGITS_MAX] = {0};
    char *first = digits + DIGITS_MAX;
    do
        *--first = (char)('0' + value % 10);
    while (value /= 10);
    memcpy(to, first, DIGITS_MAX);
    return to + (digits + DIGITS_MAX - first);
}

HT_INLINE char *put_hex(char *to, uint64_t value)
{
    *to++ = '0';
    *to++ = 'x';
    char *end = to + (67 - __builtin_clzll(value | 1)) / 4;
    for (char *at = end; at > to; value >>= 4)
        *--at = "0123456789abcdef"[value & 15];
    return end;
}

HT_INLINE char *decimal_cell(char *to, bool applies, uint64_t value)
{
    to = applies ? put_decimal(to, value) : to;
    *to = '\t';
    return to + 1;
}

HT_INLINE char *hex_cell(char *to, bool applies, uint64_t value)
{
    to = applies ? put_hex(to, value) : to;
    *to = '\t';
    return to + 1;
}

HT_INLINE char *word_cell(char *to, const char *word)
{
    while (*word)
        *to++ = *word++;
    *to = '\t';
    return to + 1;
}

void ht_call_table_start(ht_call_table *table, FILE *out)
{
    static const char header[] =
        "event\ttime_ms\tthread\top\tsize\talignment\taddress\told_address\tindex\tstack\n";
    struct stat status;
    table->out = out;
    table->to_file = fstat(fileno(out), &status) == 0 && S_ISREG(status.st_mode);
    table->length = sizeof header - 1;
    memcpy(table->bytes, header, table->length);
}

bool ht_call_table_flush(ht_call_table *table)
{
    if (!table->to_file)
        ht_progress_clear();
    fwrite(table->bytes, 1, table->length, table->out);
    table->length = 0;
    return !ferror(table->out);
}

static void add_byte(ht_call_table *table, char byte)
{
    if (table->length == sizeof table->bytes)
        ht_call_table_flush(table);
    table->bytes[table->length++] = byte;
}

static void add_doubling_quotes(void *table, const char *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        if (bytes[i] == '"')
            add_byte(table, '"');
        add_byte(table, bytes[i]);
    }
}

/* Escaping keeps tabs and control codes out; quoting keeps a label's own quotes, and an apostrophe keeps a
 * spreadsheet from computing it. */
static void add_label(ht_call_table *table, const char *label)
{
    bool quoted = strchr(label, '"') != NULL;
    if (quoted)
        add_byte(table, '"');
    if (ht_is_like_formula(label))
        add_byte(table, '\'');
    char bytes[256];
    ht_text text = ht_text_to(bytes, sizeof bytes, add_doubling_quotes, table);
    ht_text_add_escaped(&text, label);
    ht_text_flush(&text);
    if (quoted)
        add_byte(table, '"');
}

bool ht_call_table_add(ht_call_table *table, const ht_call_row *row)
{
    if (table->length > sizeof table->bytes - ROW_MAX && !ht_call_table_flush(table))
        return false;
    const ht_call *call = &row->event->call;
    char *at = decimal_cell(table->bytes + table->length, true, row->event->number);
    at = decimal_cell(at, row->has_time, call->time_ms);
    at = decimal_cell(at, true, call->thread);
    at = word_cell(at, ht_op_name(call->op));
    at = decimal_cell(at, call->op != HT_FREE, call->size);
    at = decimal_cell(at, call->op == HT_MEMALIGN, call->alignment);
    at = hex_cell(at, true, call->address);
    at = hex_cell(at, call->op == HT_REALLOC, call->old_address);
    if (has_index(row->event) && row->index == HT_UNPLACED)
        at = word_cell(at, "-1");
    else
        at = decimal_cell(at, has_index(row->event), row->index);
    if (!row->label && call->stack != HT_NO_STACK)
        at = put_decimal(at, call->stack);
    table->length = (size_t)(at - table->bytes);
    if (row->label)
        add_label(table, row->label);
    add_byte(table, '\n');
    return true;
}

/* As text, since many readers of JSON lose the low bits of a large number. */
static void json_address(ht_json *json, const char *key, bool applies, uint64_t address)
{
    char text[DIGITS_MAX];
    *put_hex(text, address) = '\0';
    ht_json_string(json, key, applies ? text : NULL);
}

void ht_json_call(ht_json *json, const ht_call_row *row)
{
    const ht_call *call = &row->event->call;
    ht_json_object(json, NULL);
    ht_json_uint(json, "event", row->event->number);
    ht_json_uint_or_null(json, "time_ms", row->has_time, call->time_ms);
    ht_json_uint(json, "thread", call->thread);
    ht_json_string(json, "op", ht_op_name(call->op));
    ht_json_uint_or_null(json, "size", call->op != HT_FREE, call->size);
    ht_json_uint_or_null(json, "alignment", call->op == HT_MEMALIGN, call->alignment);
    json_address(json, "address", true, call->address);
    json_address(json, "old_address", call->op == HT_REALLOC, call->old_address);
    if (has_index(row->event) && row->index == HT_UNPLACED)
        ht_json_int(json, "index", -1);
    else
        ht_json_uint_or_null(json, "index", has_index(row->event), row->index);
    char number[DIGITS_MAX + 1];
    *put_decimal(number, call->stack) = '\0';
    ht_json_string(json, "stack", row->label ? row->label : call->stack != HT_NO_STACK ? number : NULL);
    ht_json_end_object(json);
}
