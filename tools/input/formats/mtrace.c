/* The logs of glibc's mtrace(): "[@ CALLER] SIGN ADDRESS [SIZE]", between "= Start" and "= End". */
#include <inttypes.h>
#include <string.h>
#include <strings.h>

#include "tools/input/formats/callers.h"
#include "tools/input/formats/format.h"
#include "tools/input/text/numbers.h"

typedef struct {
    ht_parser parser;
    ht_callers callers;
    uint64_t old_address; /* of a "<" that waits for its ">"; else 0 */
    bool has_calls;
} mtrace;

static bool is_mark(const char *line, const char *word)
{
    return *line == '=' && strcasecmp(line + 1 + strspn(line + 1, " \t"), word) == 0;
}

/* A caller's path may hold anything, so its end is found from the line's end. */
static size_t caller_length(const char *line)
{
    const char *bracket = *line == '@' ? strrchr(line, ']') : NULL;
    return bracket ? (size_t)(bracket + 1 - line) : 0;
}

static bool is_call(const char *line)
{
    line += caller_length(line);
    line += strspn(line, " \t");
    if (!*line || !strchr("+-<>!", *line))
        return false;
    line += 1 + strspn(line + 1, " \t");
    return strncasecmp(line, "0x", 2) == 0 || strncasecmp(line, "(nil)", 5) == 0;
}

/* glibc writes a size with 0x, unless it is 0. Devices that log "+ ADDRESS SIZE" do not. */
static bool has_decimal_size(const char *line)
{
    const char *last = strrchr(line, ' ');
    return is_call(line) && !caller_length(line) && last && last[1] >= '1' && last[1] <= '9';
}

static uint64_t probe(ht_format_probe *probe)
{
    bool is_first = true, starts_with_call = false;
    for (char *line; (line = ht_probe_next(probe));) {
        line = ht_trim(line);
        if (ht_is_blank_or_comment(line))
            continue;
        if (!starts_with_call)
            probe->layout.preamble_lines = probe->place->number - 1;
        if (is_mark(line, "Start"))
            return HT_CERTAIN;
        starts_with_call |= is_first && !probe->unreadable && is_call(line) && line[1] == ' ';
        is_first = false;
        if (starts_with_call && has_decimal_size(line))
            return 0;
    }
    return starts_with_call ? HT_CERTAIN : 0;
}

static void read_mark(mtrace *self, bool starts)
{
    if (starts && self->has_calls)
        ht_parser_note_reset(&self->parser, self->parser.place->number);
    self->parser.catalog->clean_exit = !starts;
}

static bool read_values(ht_parser *parser, char *text, char *sign, ht_call *call)
{
    const ht_fields *words = &parser->fields;
    bool known = is_call(text) && !ht_split_row(text, ' ', &parser->fields) && !words->items[0][1];
    if (!known)
        return ht_parser_fail(parser,
                              "the line is not one that mtrace writes; to skip a line, start it with #");
    *sign = words->items[0][0];
    bool sized = *sign != '-' && *sign != '<';
    if (words->count != (sized ? 3U : 2U))
        return ht_parser_fail(parser, "\"%c\" takes %s", *sign,
                              sized ? "an address and a size" : "only an address");
    return ht_parser_check(parser, "address", words->items[1],
                           ht_read_address(words->items[1], true, &call->address)) &&
           (!sized ||
            ht_parser_check(parser, "size", words->items[2], ht_read_hex(words->items[2], &call->size)));
}

static ht_line_result interpret(mtrace *self, char sign, ht_call *call)
{
    if ((sign == '>') != (self->old_address != 0))
        return ht_no_call(ht_parser_fail(
            &self->parser, "a realloc is a \"<\" line and then a \">\" line, and one of them is missing"));
    call->op = sign == '+' ? HT_MALLOC : sign == '-' ? HT_FREE : HT_REALLOC;
    call->old_address = self->old_address;
    self->old_address = sign == '<' ? call->address : 0;
    if (sign == '!') {
        call->old_address = call->address;
        call->address = 0;
    }
    return sign == '<' || (sign == '-' && !call->address) ? HT_LINE_NO_CALL : HT_LINE_CALL;
}

static ht_line_result parse(ht_parser *parser, char *line, ht_call *call)
{
    mtrace *self = (mtrace *)parser;
    line = ht_trim(line);
    if (ht_is_blank_or_comment(line))
        return HT_LINE_NO_CALL;
    if (is_mark(line, "Start") || is_mark(line, "End")) {
        read_mark(self, is_mark(line, "Start"));
        return HT_LINE_NO_CALL;
    }
    if (parser->place->unended) /* glibc ends every line */
        return HT_LINE_BAD;
    size_t length = caller_length(line);
    char sign;
    if (!read_values(parser, line + length, &sign, call))
        return HT_LINE_BAD;
    self->has_calls = true;
    ht_line_result result = interpret(self, sign, call);
    if (result != HT_LINE_CALL || call->op == HT_FREE || !length)
        return result;
    line[length - 1] = '\0';
    call->stack = ht_callers_frame(&self->callers, ht_trim(line + 1));
    if (call->stack == HT_NO_STACK)
        return ht_no_call(ht_parser_fail(parser, "the caller does not end with [ADDRESS]"));
    return HT_LINE_CALL;
}

static void start(ht_parser *parser)
{
    ((mtrace *)parser)->callers = ht_callers_empty(parser->catalog);
    parser->catalog->has_addresses = true;
}

static void finish(ht_parser *parser)
{
    if (((mtrace *)parser)->old_address)
        ht_catalog_set_incomplete(parser->catalog, "it is cut off within a realloc, after line %" PRIu64,
                                  parser->place->number);
}

static void release(ht_parser *parser)
{
    ht_callers_release(&((mtrace *)parser)->callers);
}

const ht_text_format ht_mtrace_format = {
    .kind = "mtrace log",
    .probe = probe,
    .state_size = sizeof(mtrace),
    .start = start,
    .parse = parse,
    .finish = finish,
    .release = release,
};
