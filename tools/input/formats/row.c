#include "tools/input/formats/row.h"

#include <inttypes.h>
#include <string.h>

#include "tools/input/text/numbers.h"
#include "tools/support/strings.h"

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

bool ht_read_row(ht_table_parser *self, ht_call *call)
{
    if (!check_shape(self, call->op) || !read_block(self, call) || !check_event(self) ||
        !read_time(self, call) || !read_thread(self, call))
        return false;
    call->stack = call->op == HT_FREE ? HT_NO_STACK : read_stack(self);
    return true;
}
