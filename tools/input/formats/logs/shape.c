#include "tools/input/formats/logs/shape.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/input/formats/logs/roles.h"
#include "tools/input/formats/logs/size_base.h"
#include "tools/support/terminal.h"

_Static_assert(HT_PATTERNS_MAX <= 16, "a pattern set has a bit for each");
_Static_assert((int)HT_PATTERNS_MAX <= (int)HT_EXAMPLES_MAX, "each pattern has an example");

enum { NAME_MAX_SIZE = 1024, TELLING_WORD = 3, POINTER_DIGITS = 8 };

static bool may_start_with(const ht_log_pattern *pattern, char byte)
{
    const ht_pattern_step *first = pattern->steps;
    if (first->text.length)
        return byte == *first->text.start;
    return first->field < HT_FIELD_CALLER ? ht_in_word(byte) || byte == '(' : !ht_is_space(byte);
}

static void compile(const ht_shape *shape, ht_address_style style, ht_pattern_set *set)
{
    *set = (ht_pattern_set){.style = style};
    ht_error ignored;
    for (size_t i = 0; i < HT_PATTERNS_MAX && shape->patterns[i]; i++) {
        ht_log_pattern *pattern = &set->patterns[set->count];
        if (!ht_log_pattern_parse(shape->patterns[i], pattern, &ignored))
            continue;
        for (unsigned byte = 1; byte <= UINT8_MAX; byte++)
            set->starting_with[byte] |= (uint16_t)(may_start_with(pattern, (char)byte) << set->count);
        set->count++;
    }
}

/* A walk along one line. */
typedef struct {
    const char *line;
    const char *at;
    bool broken; /* it passed a call that it could not read */
    const ht_log_pattern *pattern;
    ht_match match;
} line_search;

/* Tries each pattern at one place, and keeps the longest match. */
static bool match_here(const ht_pattern_set *set, line_search *search)
{
    const char *at = search->at;
    bool in_word = at > search->line && ht_in_word(at[-1]) && ht_in_word(*at);
    bool broken = false;
    search->pattern = NULL;
    for (unsigned left = set->starting_with[(uint8_t)*at]; left; left &= left - 1) {
        const ht_log_pattern *pattern = &set->patterns[__builtin_ctz(left)];
        if (in_word && pattern->steps->text.length < TELLING_WORD)
            continue;
        ht_match match;
        ht_match_result result = ht_log_pattern_match(pattern, at, set->style, &match);
        /* Within a word, it is a call that ran into other text, or one of another function. */
        broken |= result == (in_word ? HT_MATCH : HT_BROKEN_MATCH);
        if (!in_word && result == HT_MATCH && (!search->pattern || match.end > search->match.end)) {
            search->pattern = pattern;
            search->match = match;
        }
    }
    search->broken |= broken && !search->pattern;
    return search->pattern != NULL;
}

static bool next_match(const ht_pattern_set *set, line_search *search)
{
    for (; *search->at; search->at++)
        if (set->starting_with[(uint8_t)*search->at] && match_here(set, search))
            return true;
    return false;
}

void ht_spellings_add(ht_spellings *spellings, ht_op op, ht_numeral address)
{
    /* "1200 bytes free" may match a free's pattern. */
    bool is_bare =
        address.value && !address.prefixed && (op != HT_FREE || address.digits >= HT_TELLING_DIGITS);
    *(op == HT_FREE ? &spellings->frees.prefixed : &spellings->allocations.prefixed) += address.prefixed;
    *(op == HT_FREE ? &spellings->frees.bare : &spellings->allocations.bare) += is_bare;
    if (is_bare) {
        spellings->bare_digits = ht_max(spellings->bare_digits, address.digits);
        spellings->bare_is_hex |= ht_is_hex_address(address);
    }
}

void ht_spellings_conclude(const ht_spellings *spellings, ht_text_layout *layout)
{
    layout->has_bare_addresses = spellings->allocations.bare > spellings->allocations.prefixed ||
                                 spellings->frees.bare > spellings->frees.prefixed;
    layout->address_digits = spellings->bare_digits;
    layout->bare_is_hex = spellings->bare_is_hex;
}

void ht_shape_refuse(ht_format_probe *probe, const char *doubt, const ht_quoted_line *line)
{
    ht_text text = ht_text_in(probe->refusal.message, sizeof probe->refusal.message);
    ht_text_printf(
        &text, "%s:%" PRIu64 ": cannot tell %s: \"%s\"; check these flags against the log, and give them:",
        probe->file->name, line->number, doubt, line->text);
    for (size_t i = 0; i < HT_PATTERNS_MAX && probe->layout.patterns[i][0]; i++) {
        char *word = ht_shell_word(probe->layout.patterns[i]);
        ht_text_printf(&text, " --pattern %s", word);
        free(word);
    }
}

static void refuse_as_hex(ht_format_probe *probe, const ht_shape *shape, const ht_quoted_line *line)
{
    for (size_t i = 0; i < HT_PATTERNS_MAX && shape->patterns[i]; i++) {
        const char *pattern = shape->patterns[i], *size = strstr(pattern, "{size}");
        const char *rest = size ? size + strlen("{size") : pattern + strlen(pattern);
        snprintf(probe->layout.patterns[i], HT_PATTERN_SIZE, "%.*s%s%s", (int)(rest - pattern), pattern,
                 size ? ":x" : "", rest);
    }
    ht_shape_refuse(probe, "whether the sizes are hex", line);
}

uint64_t ht_shape_count(ht_format_probe *probe, const ht_shape *shape)
{
    ht_pattern_set set;
    compile(shape, HT_ADDRESSES_HEX, &set);
    uint64_t calls = 0;
    ht_spellings spellings = {0};
    ht_size_base base = {0};
    ht_quoted_line first = {0};
    for (const char *line; (line = ht_probe_next_log_line(probe));) {
        line_search search = {.line = line, .at = line};
        if (!next_match(&set, &search))
            continue;
        calls++;
        ht_numeral address = ht_scan_address(search.match.texts[HT_FIELD_ADDRESS].start, true);
        ht_spellings_add(&spellings, search.pattern->op, address);
        if (search.pattern->op == HT_FREE) {
            if (address.value == base.last_address) /* the next block may overlap it */
                base.last_address = UINT64_MAX;
            continue;
        }
        if (!first.number) {
            first.number = probe->place->number;
            snprintf(first.text, sizeof first.text, "%s", line);
        }
        if (shape->name && search.match.texts[HT_FIELD_SIZE].length &&
            !search.match.texts[HT_FIELD_COUNT].length)
            ht_size_base_add(&base, search.match.texts[HT_FIELD_SIZE], address);
    }
    ht_spellings_conclude(&spellings, &probe->layout);
    if (ht_size_base_seems_hex(&base))
        refuse_as_hex(probe, shape, &first);
    return first.number ? calls : 0;
}

static void name_by_patterns(const ht_shape *shape, ht_text *name)
{
    ht_text_printf(name, "lines of the shape");
    for (size_t i = 0; i < HT_PATTERNS_MAX && shape->patterns[i]; i++)
        ht_text_printf(name, "%s '%s'", i ? "," : "", shape->patterns[i]);
}

void ht_shape_start(ht_parser *parser, const ht_shape *shape)
{
    ht_shape_parser *self = (ht_shape_parser *)parser;
    const ht_text_layout *layout = &parser->file->layout;
    ht_address_style bare_style = layout->bare_is_hex ? HT_ADDRESSES_HEX : HT_ADDRESSES_DECIMAL;
    compile(shape, layout->has_bare_addresses ? bare_style : HT_ADDRESSES_PREFIXED, &self->set);
    self->caller_ends_line = shape->caller_ends_line;
    self->has_name = shape->name != NULL;
    char name[sizeof parser->catalog->log.shape];
    ht_text text = ht_text_in(name, sizeof name);
    name_by_patterns(shape, &text);
    ht_console_start(&self->console, parser, shape->name ? shape->name : name);
}

uint64_t ht_known_shape_probe(ht_format_probe *probe)
{
    return ht_shape_count(probe, probe->layout.format->shape);
}

void ht_known_shape_start(ht_parser *parser)
{
    ht_shape_start(parser, parser->format->shape);
}

static const char *copy_name(ht_slice text, char name[NAME_MAX_SIZE])
{
    size_t length = ht_min(text.length, NAME_MAX_SIZE - 1);
    name[length] = '\0';
    return memcpy(name, text.start, length);
}

/* An address that is padded to its full width has lost nothing, however low it is. */
static bool is_cut(const ht_shape_parser *self, const ht_match *match, ht_field field)
{
    return ht_console_is_cut_address(&self->console, match->values[field]) &&
           ht_scan_address(match->texts[field].start, true).digits != POINTER_DIGITS;
}

static bool add_call(ht_shape_parser *self, const ht_log_pattern *pattern, const ht_match *match)
{
    ht_op op = pattern->op;
    ht_parser *parser = &self->parser;
    const uint64_t *values = match->values;
    ht_logged_call logged = {{.op = op,
                              .size = values[HT_FIELD_SIZE] | values[HT_FIELD_HEX_SIZE],
                              .alignment = values[HT_FIELD_ALIGNMENT],
                              .address = values[HT_FIELD_ADDRESS],
                              .old_address = values[HT_FIELD_OLD_ADDRESS]},
                             .has_thread = match->texts[HT_FIELD_THREAD].length > 0,
                             .example = self->has_name ? 0 : (size_t)(pattern - self->set.patterns)};
    ht_call *call = &logged.call;
    if (is_cut(self, match, HT_FIELD_ADDRESS) || is_cut(self, match, HT_FIELD_OLD_ADDRESS) ||
        (match->texts[HT_FIELD_COUNT].length &&
         __builtin_mul_overflow(call->size, values[HT_FIELD_COUNT], &call->size)))
        return false;
    char name[NAME_MAX_SIZE];
    if (logged.has_thread)
        call->thread = ht_labeller_thread(&parser->labeller, copy_name(match->texts[HT_FIELD_THREAD], name));
    if (op != HT_FREE && match->texts[HT_FIELD_CALLER].length)
        call->stack = ht_labeller_callers(&parser->labeller, copy_name(match->texts[HT_FIELD_CALLER], name));
    if (match->texts[HT_FIELD_TIME].length) {
        parser->clock.running &= !self->console.reset_line;
        ht_parser_set_clock(parser, values[HT_FIELD_TIME]);
    }
    ht_console_add(&self->console, &logged);
    return true;
}

/* The field that ends the pattern, or HT_FIELD_NONE if text does. */
static ht_field last_field(const ht_log_pattern *pattern)
{
    const ht_pattern_step *last = &pattern->steps[pattern->count - 1];
    return last->text.length ? HT_FIELD_NONE : last[-1].field;
}

/* "1200 bytes free" matches "{address} {} free", but 1200 is no address of this log. */
static bool is_prose(const ht_shape_parser *self, const line_search *search)
{
    ht_slice address = search->match.texts[HT_FIELD_ADDRESS];
    return address.start == search->at && address.length < HT_TELLING_DIGITS &&
           search->match.values[HT_FIELD_ADDRESS] &&
           self->parser.file->layout.address_digits > HT_TELLING_DIGITS;
}

static bool is_end_of_call(const ht_shape_parser *self, const char *line)
{
    if (!ht_console_mentions_heap(&self->console, line))
        return false;
    for (ht_slice word = ht_next_word(line); word.length; word = ht_next_word(word.start + word.length))
        for (size_t i = 0; i < self->set.count; i++)
            if (ht_log_pattern_ends_at(&self->set.patterns[i], word.start, self->set.style))
                return true;
    return false;
}

/* One that no pattern reads, wherever its block lies. The user's own patterns may leave calls out on purpose.
 */
static bool is_unread_allocation(const ht_shape_parser *self, const char *line)
{
    if (self->parser.file->options.pattern_count ||
        !(strcasestr(line, "alloc") || strcasestr(line, "memalign") || strstr(line, "operator new")))
        return false;
    ht_tokens tokens;
    ht_roles roles;
    ht_map none = ht_map_of(sizeof(uint64_t));
    ht_tokens_split(line, &tokens);
    return ht_roles_find(&tokens, &none, &roles);
}

/* A line holds several calls if a line ending was lost. */
void ht_shape_read_line(ht_shape_parser *self, char *line)
{
    line_search search = {.line = line, .at = line};
    bool found = false;
    while (next_match(&self->set, &search)) {
        ht_match *match = &search.match;
        if (is_prose(self, &search)) {
            search.at++;
            continue;
        }
        ht_field last = last_field(search.pattern);
        ht_slice *caller = &match->texts[HT_FIELD_CALLER];
        if (last == HT_FIELD_CALLER && self->caller_ends_line)
            caller->length = strnlen(caller->start, NAME_MAX_SIZE);
        if (self->parser.place->unended && !*match->end &&
            (last == HT_FIELD_SIZE || last == HT_FIELD_HEX_SIZE) && search.pattern->op != HT_FREE)
            ht_parser_warn_once(
                &self->parser, &self->warned,
                "the last line has no ending and is read as it stands; if it was cut, remove it");
        search.broken |= !add_call(self, search.pattern, match);
        search.at = last == HT_FIELD_CALLER ? caller->start : match->end;
        found = true;
    }
    if (search.broken || (!found && (is_end_of_call(self, line) || is_unread_allocation(self, line))))
        ht_console_garbled(&self->console);
    else if (!found)
        ht_console_other_line(&self->console, line);
}

ht_line_result ht_shape_parse(ht_parser *parser, char *line, ht_call *call)
{
    (void)call;
    ht_shape_parser *self = (ht_shape_parser *)parser;
    if ((line = ht_console_begin_line(&self->console, line)))
        ht_shape_read_line(self, line);
    return HT_LINE_NO_CALL;
}

void ht_shape_finish(ht_parser *parser)
{
    ht_console_finish(&((ht_shape_parser *)parser)->console);
}

void ht_shape_release(ht_parser *parser)
{
    ht_console_release(&((ht_shape_parser *)parser)->console);
}
