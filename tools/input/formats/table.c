/* Tables of calls: what `dump` writes, and what a device logs with one printf per call. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/input/formats/header.h"
#include "tools/input/formats/row.h"
#include "tools/input/text/numbers.h"
#include "tools/support/strings.h"

/* Editors leave the last line without an ending, but so does a log that was cut: "0x2000" may be the
 * start of "0x20000100". Fewer cells than any row had is a cut; a shorter last cell may be one. */
static bool check_ending(ht_table_parser *self, ht_op op)
{
    const ht_fields *row = &self->parser.fields;
    size_t ending = row->count == row->cells ? strlen(row->items[row->count - 1]) : 0;
    if (self->parser.place->unended) {
        if (row->cells < ht_min(self->fewest_cells, self->columns.count) && self->fewest_cells != SIZE_MAX)
            return ht_parser_fail(&self->parser, "the row is cut off");
        size_t old_address = self->columns.position[HT_COLUMN_OLD_ADDRESS];
        bool lacks_old_address = op == HT_REALLOC && old_address != HT_NO_COLUMN && old_address >= row->count;
        if (lacks_old_address || (ending && ending < self->widest_ending))
            ht_parser_warn_once(
                &self->parser, &self->warned.ending,
                "the last line has no ending and is read as it stands; if it was cut, remove it");
    }
    self->fewest_cells = ht_min(self->fewest_cells, row->cells);
    self->widest_ending = ht_max(self->widest_ending, ending);
    return true;
}

static bool use_header(ht_table_parser *self, const ht_columns *columns)
{
    self->columns = *columns;
    self->has_event = false;
    self->event = 0;
    return !columns->doubled ||
           ht_parser_fail(&self->parser, "two columns are named %s; rename one", columns->doubled);
}

/* A spreadsheet's error in the first cell must not hide the row. */
static bool is_comment(const char *text)
{
    static const char *const errors[] = {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"};
    for (size_t i = 0; *text == '#' && i < HT_COUNT(errors); i++)
        if (ht_starts_with(text, errors[i]))
            return false;
    return *text == '#';
}

static bool read_row(ht_table_parser *self, ht_call *call)
{
    return check_ending(self, call->op) && ht_read_row(self, call);
}

static bool has_op(const ht_table_parser *self, ht_op *op)
{
    return ht_op_find(ht_cell(&self->columns, &self->parser.fields, HT_COLUMN_OP), op);
}

static void begin_console(ht_table_parser *self)
{
    self->is_console = true;
    ht_console_start(&self->console, &self->parser, "a table amid other text");
    ht_lines_allow_zeros(self->parser.lines);
}

static void read_console_row(ht_table_parser *self, char *row)
{
    ht_parser *parser = &self->parser;
    ht_logged_call logged = {.has_thread = true};
    if (self->console.reset_line) {
        self->has_event = parser->clock.running = false;
        self->event = 0;
    }
    if (!ht_split_row(row, self->columns.separator, &parser->fields) && has_op(self, &logged.call.op) &&
        read_row(self, &logged.call) && !ht_console_is_cut_address(&self->console, logged.call.address)) {
        ht_console_add(&self->console, &logged);
        return;
    }
    parser->fault.message[0] = '\0';
    /* Among spaces, "free heap 1200" is prose. */
    if (self->columns.separator == ' ')
        ht_console_other_line(&self->console, self->console.line.text);
    else
        ht_console_garbled(&self->console);
}

static bool read_console_line(ht_table_parser *self, char *line)
{
    if (!(line = ht_console_begin_line(&self->console, line)) || is_comment(line))
        return true;
    char *row = self->columns.separator ? ht_find_row(line, &self->columns) : NULL;
    if (row) {
        read_console_row(self, row);
        return true;
    }
    bool has_prefix;
    ht_columns columns = ht_find_header(line, &has_prefix);
    if (!columns.missing) {
        ht_console_reset(&self->console);
        return use_header(self, &columns);
    }
    bool may_be_call =
        ht_console_mentions_heap(&self->console, line) || (!self->console.calls && strstr(line, "0x"));
    if (may_be_call && !ht_is_console_line(line, &self->columns))
        ht_console_garbled(&self->console);
    else
        ht_console_other_line(&self->console, line);
    return true;
}

/* A line that is no row: an indented comment, the header again, the first sign of a console, or a mistake.
 * `line` is as it was before it was split, and `fault` is what splitting it found. */
static bool read_other_line(ht_table_parser *self, char *line, const char *fault)
{
    ht_parser *parser = &self->parser;
    const ht_fields *row = &parser->fields;
    size_t first = 0;
    while (!fault && !*row->items[first])
        first++;
    if (!fault && is_comment(row->items[first]))
        return true;
    ht_columns columns = fault ? (ht_columns){.missing = ""} : ht_columns_in(row, self->columns.separator);
    if (!columns.missing) {
        if (self->fewest_cells != SIZE_MAX)
            ht_parser_note_reset(parser, parser->place->number);
        return use_header(self, &columns);
    }
    if (!parser->place->unended && ht_is_console_line(line, &self->columns)) {
        begin_console(self);
        return read_console_line(self, line);
    }
    return fault ? ht_parser_fail(parser, "%s", fault)
                 : ht_parser_check(
                       parser, "op", ht_cell(&self->columns, row, HT_COLUMN_OP),
                       "is not malloc, calloc, realloc, memalign or free; to skip a line, start it with #");
}

static ht_line_result parse(ht_parser *parser, char *line, ht_call *call)
{
    ht_table_parser *self = (ht_table_parser *)parser;
    if (HT_UNLIKELY(self->is_console))
        return ht_no_call(read_console_line(self, line));
    if (HT_UNLIKELY(!self->columns.separator)) {
        ht_columns columns = ht_columns_of(line);
        return ht_no_call(use_header(self, &columns));
    }
    if (HT_UNLIKELY(*line == '#' || *line == ' ') && is_comment(line + strspn(line, " ")))
        return HT_LINE_NO_CALL;
    size_t size = strlen(line) + 1;
    (void)HT_AT(self->row_copy, size);
    const char *fault =
        ht_split_row(memcpy(self->row_copy.items, line, size), self->columns.separator, &parser->fields);
    if (!fault && parser->fields.count == 0)
        return HT_LINE_NO_CALL;
    if (fault || !has_op(self, &call->op))
        return ht_no_call(read_other_line(self, line, fault));
    if (!read_row(self, call))
        return HT_LINE_BAD;
    return call->op == HT_FREE && !call->address ? HT_LINE_NO_CALL : HT_LINE_CALL;
}

static void start(ht_parser *parser)
{
    ht_table_parser *self = (ht_table_parser *)parser;
    const ht_text_layout *layout = &parser->file->layout;
    self->live = ht_map_of(sizeof(uint64_t));
    self->fewest_cells = SIZE_MAX;
    self->bare_is_hex = layout->bare_is_hex;
    parser->catalog->has_addresses = true;
    if (layout->first_unread_row)
        ht_catalog_set_incomplete(parser->catalog,
                                  "the rows above its header, from line %" PRIu64 ", are not read",
                                  layout->first_unread_row);
    if (layout->is_console) {
        begin_console(self);
        parser->catalog->log.passed_over = layout->preamble_lines;
    }
}

static void finish(ht_parser *parser)
{
    ht_table_parser *self = (ht_table_parser *)parser;
    if (self->is_console)
        ht_console_finish(&self->console);
    parser->catalog->clean_exit = !parser->catalog->incomplete_reason[0];
}

static void release(ht_parser *parser)
{
    ht_table_parser *self = (ht_table_parser *)parser;
    if (self->is_console)
        ht_console_release(&self->console);
    ht_map_clear(&self->live);
    free(self->row_copy.items);
}

const ht_text_format ht_table_format = {
    .kind = "table",
    .probe = ht_table_probe,
    .has_callers = true,
    .state_size = sizeof(ht_table_parser),
    .start = start,
    .parse = parse,
    .finish = finish,
    .release = release,
};
