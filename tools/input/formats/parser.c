#include <inttypes.h>
#include <stdlib.h>

#include "tools/input/formats/format.h"
#include "tools/support/terminal.h"

enum { QUOTED_MAX = 60 };

/* A clock that starts above this counts from 1970, not from the start of the trace. */
#define UNIX_TIME_MS UINT64_C(1000000000000)

void ht_parser_warn_once(const ht_parser *parser, bool *warned, const char *cause)
{
    if (!*warned && !parser->source.quiet)
        ht_warn("%s:%" PRIu64 ": %s", parser->place->name, parser->place->number, cause);
    *warned = true;
}

void ht_parser_reject(ht_parser *parser, const char *what, const char *field, const char *fault)
{
    const ht_fields *fields = &parser->fields;
    parser->fault_is_inside =
        *field && (fields->count < fields->cells || field != fields->items[fields->count - 1]);
    ht_lines_error(parser->lines, &parser->fault, "%s \"%.*s\" %s", what, QUOTED_MAX, field, fault);
}

void ht_parser_set_clock(ht_parser *parser, uint64_t time_ms)
{
    if (!parser->clock.running) {
        parser->clock.running = true;
        parser->clock.start = parser->catalog->has_times || time_ms >= UNIX_TIME_MS ? time_ms : 0;
        parser->clock.base = parser->clock.now;
        parser->catalog->has_times = true;
    }
    uint64_t now;
    if (time_ms >= parser->clock.start &&
        !__builtin_add_overflow(parser->clock.base, time_ms - parser->clock.start, &now) &&
        now >= parser->clock.now)
        parser->clock.now = now;
    else
        ht_parser_warn_once(
            parser, &parser->clock.warned,
            "time_ms goes back; the calls keep their order, and this one gets the time before it");
}

void ht_parser_note_reset(ht_parser *parser, uint64_t line)
{
    ht_log_facts *log = &parser->catalog->log;
    if (log->resets++ == 0)
        log->first_reset_line = line;
    parser->clock.running &= !log->resets_free_blocks;
}

static void finish(ht_parser *parser)
{
    parser->ended = true;
    if (ht_failed(&parser->fault))
        return;
    if (parser->file->cut_short[0])
        ht_catalog_set_incomplete(parser->catalog, "%s", parser->file->cut_short);
    parser->format->finish(parser);
}

/* A bad last line that has no ending was being written when the log stopped: that is no error. */
static ht_line_result parse(ht_parser *parser, char *line, ht_call *call)
{
    if (parser->place->unended && parser->file->cut_short[0])
        return HT_LINE_NO_CALL;
    *call = (ht_call){0};
    ht_line_result result = parser->format->parse(parser, line, call);
    if (result != HT_LINE_BAD || !parser->place->unended || parser->fault_is_inside)
        return result;
    parser->fault.message[0] = '\0';
    ht_catalog_set_incomplete(parser->catalog, "it is cut off in line %" PRIu64, parser->place->number);
    return HT_LINE_NO_CALL;
}

/* False at the end, or with the parser's fault set. */
static bool next_call(ht_parser *parser, ht_call *call)
{
    while (parser->dequeued == parser->queue.count) {
        parser->dequeued = parser->queue.count = 0;
        if (parser->ended)
            return false;
        char *line = ht_lines_next(parser->lines, &parser->fault);
        ht_line_result result = line ? parse(parser, line, call) : HT_LINE_BAD;
        if (result == HT_LINE_CALL)
            return true;
        if (result == HT_LINE_BAD)
            finish(parser);
    }
    *call = parser->queue.items[parser->dequeued++];
    return true;
}

static bool settle_size(ht_parser *parser, ht_call *call)
{
    ht_block_sizes *sizes = &parser->block_sizes;
    if (HT_LIKELY(!parser->file->options.block_sizes)) {
        if (parser->file->options.adds_headers && !sizes->unlike_blocks && call->op != HT_FREE)
            ht_block_sizes_observe(sizes, call);
        return true;
    }
    if (call->op == HT_FREE || ht_block_sizes_remove_header(sizes, &parser->file->options, call))
        return true;
    parser->ended = true;
    parser->dequeued = parser->queue.count;
    return ht_parser_fail(parser,
                          "size %" PRIu64 " is not that of a padded block with a header of %" PRIu64
                          " bytes; if the sizes are requests, leave out --block-sizes",
                          call->size, sizes->header);
}

static size_t read_calls(ht_source *source, ht_call *calls, size_t capacity, ht_error *error)
{
    ht_parser *parser = (ht_parser *)source;
    size_t count = 0;
    while (count < capacity && next_call(parser, &calls[count]) && settle_size(parser, &calls[count]))
        count++;
    source->offset = parser->place->offset;
    ht_log_facts *log = &parser->catalog->log;
    for (size_t i = 0; parser->catalog->has_addresses && i < count; i++)
        if (calls[i].op != HT_FREE)
            ht_address_groups_add(&log->groups, calls[i].address, calls[i].size);
    log->header_removed = parser->block_sizes.header;
    log->sizes_like_blocks = parser->catalog->has_addresses &&
                             ht_block_sizes_seem_likely(&parser->block_sizes, parser->format->is_log);
    if (count == 0 && ht_failed(&parser->fault))
        *error = parser->fault;
    return count;
}

static void close_parser(ht_source *source)
{
    ht_parser *parser = (ht_parser *)source;
    parser->format->release(parser);
    ht_labeller_release(&parser->labeller);
    ht_lines_close(parser->lines);
    free(parser->queue.items);
    free(parser);
}

/* Passes over the titles, or the noise that starts a serial capture. */
static void skip_preamble(ht_parser *parser, uint64_t lines)
{
    ht_error ignored;
    for (uint64_t line = 0; line < lines; line++)
        ht_lines_next(parser->lines, &ignored);
}

ht_source *ht_text_source_open(const ht_input_file *file, ht_catalog *catalog)
{
    const ht_text_format *format = file->layout.format;
    ht_parser *parser = ht_alloc(1, format->state_size);
    parser->source = (ht_source){.read = read_calls, .close = close_parser};
    parser->format = format;
    parser->file = file;
    parser->catalog = catalog;
    parser->lines = ht_lines_of_file(file->fd, file->name);
    parser->place = ht_lines_place(parser->lines);
    parser->labeller = ht_labeller_create(catalog, file->options.elf ? &file->firmware : NULL);
    catalog->kind = format->kind;
    catalog->log.has_elf = file->options.elf != NULL;
    if (format->is_log)
        ht_lines_allow_zeros(parser->lines);
    skip_preamble(parser, file->layout.preamble_lines);
    format->start(parser);
    return &parser->source;
}
