/* Tables of calls: what `dump` writes, and what a device logs with one printf per call. */
#include <string.h>

#include "tools/input/formats/row.h"
#include "tools/input/text/numbers.h"
#include "tools/support/strings.h"

enum { LOOK_AHEAD_LINES = 10000 };

/* Many C libraries print %p without 0x. "20000100" alone does not show that; the rows after it do. */
static bool has_bare_hex(ht_table_parser *self)
{
    ht_lines *lines = ht_lines_of_file(self->parser.file->fd, self->parser.file->name);
    ht_error ignored = {""};
    bool found = false;
    uint64_t header = self->parser.place->number;
    for (char *line; !found && (line = ht_lines_next(lines, &ignored));) {
        uint64_t number = ht_lines_place(lines)->number;
        if (number > header + LOOK_AHEAD_LINES)
            break;
        ht_op op;
        found = number > header && *line != '#' &&
                !ht_split_row(line, self->columns.separator, &self->parser.fields) &&
                ht_op_find(ht_cell(&self->columns, &self->parser.fields, HT_COLUMN_OP), &op) &&
                ht_is_bare_hex(ht_cell(&self->columns, &self->parser.fields, HT_COLUMN_ADDRESS));
    }
    ht_lines_close(lines);
    return found;
}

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

/* A line with no op: an indented comment, the header again, or a mistake. */
static bool pass_over(ht_table_parser *self)
{
    const ht_fields *row = &self->parser.fields;
    size_t first = 0;
    while (!*row->items[first])
        first++;
    if (is_comment(row->items[first]))
        return true;
    ht_columns columns = ht_columns_in(row, self->columns.separator);
    if (columns.missing)
        return ht_parser_check(
            &self->parser, "op", ht_cell(&self->columns, row, HT_COLUMN_OP),
            "is not malloc, calloc, realloc, memalign or free; to skip a line, start it with #");
    if (self->fewest_cells != SIZE_MAX)
        ht_parser_warn_once(&self->parser, &self->warned.header,
                            "the header comes again; what follows is read as the same run, so split the file "
                            "if it is a new one");
    return use_header(self, &columns);
}

static ht_line_result parse(ht_parser *parser, char *line, ht_call *call)
{
    ht_table_parser *self = (ht_table_parser *)parser;
    if (HT_UNLIKELY(!self->columns.separator)) {
        ht_columns columns = ht_columns_of(line);
        bool usable = use_header(self, &columns);
        self->bare_is_hex = has_bare_hex(self);
        return ht_no_call(usable);
    }
    if (HT_UNLIKELY(*line == '#' || *line == ' ') && is_comment(line + strspn(line, " ")))
        return HT_LINE_NO_CALL;
    const char *fault = ht_split_row(line, self->columns.separator, &parser->fields);
    if (fault || parser->fields.count == 0)
        return ht_no_call(!fault || ht_parser_fail(parser, "%s", fault));
    if (!ht_op_find(ht_cell(&self->columns, &self->parser.fields, HT_COLUMN_OP), &call->op))
        return ht_no_call(pass_over(self));
    if (!check_ending(self, call->op) || !ht_read_row(self, call))
        return HT_LINE_BAD;
    return call->op == HT_FREE && !call->address ? HT_LINE_NO_CALL : HT_LINE_CALL;
}

static void start(ht_parser *parser)
{
    ht_table_parser *self = (ht_table_parser *)parser;
    self->threads = ht_labels_empty();
    self->stacks = ht_labels_empty();
    self->live = ht_map_of(sizeof(uint64_t));
    self->fewest_cells = SIZE_MAX;
    parser->catalog->has_addresses = true;
}

static void finish(ht_parser *parser)
{
    parser->catalog->clean_exit = !parser->catalog->incomplete_reason[0];
}

static void release(ht_parser *parser)
{
    ht_table_parser *self = (ht_table_parser *)parser;
    ht_labels_release(&self->threads);
    ht_labels_release(&self->stacks);
    ht_map_clear(&self->live);
}

const ht_text_format ht_table_format = {"table", sizeof(ht_table_parser), start, parse, finish, release};
