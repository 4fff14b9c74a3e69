/* Tables of calls: what `dump` writes, and what a device logs with one printf per call. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/input/formats/columns.h"
#include "tools/input/formats/header.h"
#include "tools/input/formats/logs/console.h"
#include "tools/input/text/numbers.h"
#include "tools/support/strings.h"

/* Turns the cells of a table's row into a call. */

typedef enum { HT_THREADS_UNSEEN, HT_THREADS_NUMBERED, HT_THREADS_NAMED } ht_thread_style;

typedef struct {
    ht_parser parser;
    ht_columns columns;
    bool is_console; /* the rows stand amid other text, and a bad one is garbled rather than an error */
    ht_console console;
    bool bare_is_hex;
    ht_thread_style thread_style;
    ht_map live;             /* the addresses in use, kept only while there is no old_address column */
    HT_ARRAY(char) row_copy; /* what is split, so that a line that is no row stays whole */
    bool has_event;
    uint64_t event;
    /* What rows have looked like, to tell whether a last line with no ending is whole. */
    size_t fewest_cells, widest_ending;
    struct {
        bool code_page, ending;
    } warned;
} ht_table_parser;

static const char *cell(const ht_table_parser *self, ht_column column)
{
    return ht_cell(&self->columns, &self->parser.fields, column);
}

static bool check(ht_table_parser *self, ht_column column, const char *fault)
{
    return HT_LIKELY(!fault) ||
           ht_parser_check(&self->parser, ht_column_name(column), cell(self, column), fault);
}

static bool read_address(ht_table_parser *self, ht_column column, uint64_t *address)
{
    const char *text = cell(self, column);
    const char *fault = ht_read_address(text, self->bare_is_hex, address);
    if (fault && !self->bare_is_hex && ht_is_bare_hex(text))
        fault = "is hex, but those before it were read as decimal; write them all with 0x";
    return check(self, column, fault);
}

static bool read_whole(ht_table_parser *self, ht_column column, uint64_t *number)
{
    return check(self, column, ht_read_whole(cell(self, column), number));
}

static bool require(ht_table_parser *self, ht_column column, ht_op op)
{
    return *cell(self, column) ||
           ht_parser_fail(&self->parser, "this %s has no %s", ht_op_name(op), ht_column_name(column));
}

static bool applies(ht_column column, ht_op op)
{
    switch (column) {
    case HT_COLUMN_SIZE:
        return op != HT_FREE;
    case HT_COLUMN_OLD_ADDRESS:
        return op == HT_REALLOC;
    case HT_COLUMN_ALIGNMENT:
        return op == HT_MEMALIGN;
    default:
        return column != HT_COLUMN_STACK;
    }
}

/* A row with a cell too many or too few would have its values read under the wrong names. */
static bool check_shape(ht_table_parser *self, ht_op op)
{
    const ht_fields *row = &self->parser.fields;
    const ht_columns *columns = &self->columns;
    bool spaced = columns->separator == ' ';
    if (row->count > columns->count && (spaced || row->cells > columns->cells))
        return ht_parser_fail(
            &self->parser,
            "the row has %zu cells but the header has %zu; quote a cell that holds the separator", row->count,
            columns->count);
    size_t cells = spaced ? row->count : row->cells;
    for (ht_column column = 0; cells < columns->count && column < HT_COLUMN_COUNT; column++) {
        size_t at = columns->position[column];
        if (at != HT_NO_COLUMN && at >= cells && applies(column, op) && column != HT_COLUMN_OLD_ADDRESS)
            return ht_parser_fail(&self->parser,
                                  "the row ends before its %s; write an unused cell as empty or as -",
                                  ht_column_name(column));
    }
    return true;
}

/* A realloc that returns a live address can only have resized that block. Any other is ambiguous. */
static bool infer_old_address(ht_table_parser *self, ht_call *call)
{
    if (call->op == HT_FREE) {
        ht_map_remove(&self->live, call->address);
    } else if (call->op != HT_REALLOC) {
        if (call->address)
            ht_map_at(&self->live, call->address);
    } else if (ht_map_find(&self->live, call->address) != HT_NO_ID) {
        call->old_address = call->address;
    } else {
        return ht_parser_fail(&self->parser, "a realloc needs the column old_address, to say which block it "
                                             "resized, unless it keeps a live block's address");
    }
    return true;
}

static bool read_old_address(ht_table_parser *self, ht_call *call)
{
    if (self->columns.position[HT_COLUMN_OLD_ADDRESS] == HT_NO_COLUMN)
        return infer_old_address(self, call);
    uint64_t old_address = 0;
    if (*cell(self, HT_COLUMN_OLD_ADDRESS) && !read_address(self, HT_COLUMN_OLD_ADDRESS, &old_address))
        return false;
    if (call->op == HT_REALLOC)
        call->old_address = old_address;
    else if (old_address && !(call->op == HT_FREE && old_address == call->address))
        return ht_parser_fail(&self->parser, "this %s has an old_address, which only a realloc takes",
                              ht_op_name(call->op));
    return true;
}

static bool read_block(ht_table_parser *self, ht_call *call)
{
    if (call->op != HT_FREE &&
        !(require(self, HT_COLUMN_SIZE, call->op) && read_whole(self, HT_COLUMN_SIZE, &call->size)))
        return false;
    if (call->op == HT_MEMALIGN && *cell(self, HT_COLUMN_ALIGNMENT) &&
        !read_whole(self, HT_COLUMN_ALIGNMENT, &call->alignment))
        return false;
    bool freeing_realloc = call->op == HT_REALLOC && call->size == 0 && !*cell(self, HT_COLUMN_ADDRESS);
    if (!freeing_realloc && !(require(self, HT_COLUMN_ADDRESS, call->op) &&
                              read_address(self, HT_COLUMN_ADDRESS, &call->address)))
        return false;
    return read_old_address(self, call);
}

/* Returns `text`. */
static const char *check_encoding(ht_table_parser *self, const char *text)
{
    if (HT_UNLIKELY(self->parser.place->legacy))
        for (const char *at = text; *at; at++)
            if ((signed char)*at < 0)
                ht_parser_warn_once(&self->parser, &self->warned.code_page,
                                    "names are not in UTF-8 and are read as Windows-1252; if they look "
                                    "wrong, save the file as UTF-8");
    return text;
}

/* Without the apostrophe by which `dump` keeps a spreadsheet from taking a label for a formula. */
static const char *label_in(ht_table_parser *self, const char *text)
{
    return check_encoding(self, text + (*text == '\'' && ht_is_like_formula(text)));
}

static bool read_thread(ht_table_parser *self, ht_call *call)
{
    const char *text = cell(self, HT_COLUMN_THREAD);
    if (!*text)
        return self->thread_style == HT_THREADS_UNSEEN || require(self, HT_COLUMN_THREAD, call->op);
    uint64_t id = 0;
    const char *fault = self->thread_style == HT_THREADS_NAMED ? NULL : ht_read_whole(text, &id);
    if (!fault && id > HT_THREAD_MAX)
        fault = "is above the limit of 2,147,483,647";
    if (self->thread_style == HT_THREADS_UNSEEN)
        self->thread_style = fault ? HT_THREADS_NAMED : HT_THREADS_NUMBERED;
    call->thread = self->thread_style == HT_THREADS_NAMED
                       ? ht_labeller_thread(&self->parser.labeller, label_in(self, text))
                       : (uint32_t)id;
    return self->thread_style == HT_THREADS_NAMED || check(self, HT_COLUMN_THREAD, fault);
}

static bool read_time(ht_table_parser *self, ht_call *call)
{
    const char *text = cell(self, HT_COLUMN_TIME);
    if (*text) {
        uint64_t clock;
        if (!check(self, HT_COLUMN_TIME, ht_read_rounded_down(text, &clock)))
            return false;
        ht_parser_set_clock(&self->parser, clock);
    }
    call->time_ms = self->parser.clock.now;
    return true;
}

/* Event numbers show rows that were sorted, filtered or lost on the wire. */
static bool check_event(ht_table_parser *self)
{
    uint64_t event;
    if (ht_read_whole(cell(self, HT_COLUMN_EVENT), &event))
        return true;
    if (self->has_event && event <= self->event)
        return ht_parser_fail(&self->parser,
                              "event %" PRIu64 " follows event %" PRIu64
                              "; sort the rows by event, or rename that column",
                              event, self->event);
    if (event > self->event + 1)
        ht_catalog_set_incomplete(self->parser.catalog,
                                  "its event numbers skip to %" PRIu64 " in line %" PRIu64, event,
                                  self->parser.place->number);
    self->has_event = true;
    self->event = event;
    return true;
}

static uint32_t read_stack(ht_table_parser *self)
{
    const char *text = cell(self, HT_COLUMN_STACK);
    return *text ? ht_labeller_cell(&self->parser.labeller, label_in(self, text)) : HT_NO_STACK;
}

/* The row is in the parser's `fields`, and `call` has its op. False, with the parser's fault set, if a
 * cell is missing, malformed or ambiguous. */
static bool read_call(ht_table_parser *self, ht_call *call)
{
    if (!check_shape(self, call->op) || !read_block(self, call) || !check_event(self) ||
        !read_time(self, call) || !read_thread(self, call))
        return false;
    call->stack = call->op == HT_FREE ? HT_NO_STACK : read_stack(self);
    return true;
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

static bool read_row(ht_table_parser *self, ht_call *call)
{
    return check_ending(self, call->op) && read_call(self, call);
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
