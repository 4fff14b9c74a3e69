/* The logs of glibc's mtrace(): "[@ CALLER] SIGN ADDRESS [SIZE]", between "= Start" and "= End". */
#include <inttypes.h>
#include <string.h>
#include <strings.h>

#include "tools/input/formats/format.h"
#include "tools/input/text/labels.h"
#include "tools/input/text/numbers.h"
#include "tools/support/catalog.h"
#include "tools/symbols/firmware.h"

/* Turns the callers of an mtrace log into the catalog's frames and modules. */

/* Recent versions of glibc log a caller as an offset in its module, and older ones as an address. */
typedef enum { HT_CALLERS_UNSURE, HT_CALLERS_OFFSETS, HT_CALLERS_ADDRESSES } ht_caller_style;

typedef struct {
    ht_catalog *catalog;
    ht_labels frames;
    ht_labels modules;
    ht_caller_style style;
} ht_callers;

static ht_callers callers_empty(ht_catalog *catalog)
{
    return (ht_callers){catalog, ht_labels_empty(), ht_labels_empty(), HT_CALLERS_UNSURE};
}

static void callers_release(ht_callers *callers)
{
    ht_labels_release(&callers->frames);
    ht_labels_release(&callers->modules);
}

/* Cuts "(FUNCTION+OFFSET)" off the end of `place`. Returns the function, or NULL if none is named. */
static const char *cut_function(char *place)
{
    size_t length = strlen(place);
    char *opening = length && place[length - 1] == ')' ? strrchr(place, '(') : NULL;
    if (!opening)
        return NULL;
    *opening++ = '\0';
    opening[strcspn(opening, "+-)")] = '\0';
    return *opening ? opening : NULL;
}

static uint32_t module_at(ht_callers *callers, char *path)
{
    size_t length = strlen(path);
    if (length && path[length - 1] == ':')
        path[--length] = '\0';
    if (!length)
        return HT_NO_MODULE;
    uint32_t *module = ht_labels_at(&callers->modules, path);
    if (!*module) {
        ht_firmware found; /* its extent is empty if the file is not here */
        ht_error ignored;
        ht_firmware_read(path, &found, &ignored);
        *module = ht_catalog_add_module(callers->catalog, &found.module);
    }
    return *module;
}

/* An offset is the address in the file, except in a program that is not position-independent. In a large
 * one the number could be either; until some caller has shown the style, it is left without a name. */
static void locate_in_file(ht_callers *callers, ht_frame *frame)
{
    const ht_module *module = &callers->catalog->modules.items[frame->module];
    bool fits_offset = frame->address < module->end - module->start;
    bool fits_address = module->start && frame->address >= module->start && frame->address < module->end;
    if (fits_offset != fits_address)
        callers->style = fits_offset ? HT_CALLERS_OFFSETS : HT_CALLERS_ADDRESSES;
    if (fits_offset && callers->style == HT_CALLERS_OFFSETS)
        frame->address += module->start;
    else if (fits_offset && callers->style == HT_CALLERS_UNSURE)
        frame->module = HT_NO_MODULE;
}

/* `caller` is "PATH:(FUNCTION+OFFSET)[ADDRESS", where the function, or both it and the path, may be
 * missing; it may be changed. Returns its frame, or HT_NO_STACK if it is malformed. */
static uint32_t callers_frame(ht_callers *callers, char *caller)
{
    uint32_t *id = ht_labels_at(&callers->frames, caller);
    if (*id)
        return *id;
    ht_frame frame = {.caller = HT_STACK_LIMITED};
    char *bracket = strrchr(caller, '[');
    if (!bracket || ht_read_address(bracket + 1, true, &frame.address))
        return HT_NO_STACK;
    *bracket = '\0';
    const char *function = cut_function(caller);
    frame.module = module_at(callers, caller);
    locate_in_file(callers, &frame);
    *id = ht_catalog_add_frame(callers->catalog, &frame, function);
    return *id;
}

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
    call->stack = callers_frame(&self->callers, ht_trim(line + 1));
    if (call->stack == HT_NO_STACK)
        return ht_no_call(ht_parser_fail(parser, "the caller does not end with [ADDRESS]"));
    return HT_LINE_CALL;
}

static void start(ht_parser *parser)
{
    ((mtrace *)parser)->callers = callers_empty(parser->catalog);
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
    callers_release(&((mtrace *)parser)->callers);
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
