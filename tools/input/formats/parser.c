#include <inttypes.h>
#include <stdlib.h>

#include "tools/input/formats/format.h"
#include "tools/support/terminal.h"

enum { QUOTED_MAX = 60 };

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

static ht_line_result next_line(ht_parser *parser, ht_call *call)
{
    char *first = parser->first_line;
    char *line = first ? first : ht_lines_next(parser->lines, &parser->fault);
    ht_line_result result = line ? parse(parser, line, call) : HT_LINE_BAD;
    if (first) {
        free(first);
        parser->first_line = NULL;
    }
    return result;
}

static size_t read_calls(ht_source *source, ht_call *calls, size_t capacity, ht_error *error)
{
    ht_parser *parser = (ht_parser *)source;
    size_t count = 0;
    while (count < capacity && !parser->ended) {
        ht_line_result result = next_line(parser, &calls[count]);
        count += result == HT_LINE_CALL;
        if (result == HT_LINE_BAD)
            finish(parser);
    }
    source->offset = parser->place->offset;
    if (count == 0 && ht_failed(&parser->fault))
        *error = parser->fault;
    return count;
}

static void close_parser(ht_source *source)
{
    ht_parser *parser = (ht_parser *)source;
    parser->format->release(parser);
    ht_lines_close(parser->lines);
    free(parser->first_line);
    free(parser);
}

ht_source *ht_parser_open(const ht_text_format *format, const ht_input_file *file, ht_lines *lines,
                          const char *first_line, ht_catalog *catalog)
{
    ht_parser *parser = ht_alloc(1, format->state_size);
    parser->source = (ht_source){.read = read_calls, .close = close_parser};
    parser->format = format;
    parser->file = file;
    parser->catalog = catalog;
    parser->lines = lines;
    parser->place = ht_lines_place(lines);
    parser->first_line = first_line ? ht_copy(first_line) : NULL;
    catalog->kind = format->kind;
    format->start(parser);
    return &parser->source;
}
