/* Malloc-lab trace files: "a ID SIZE", "r ID SIZE" and "f ID", below a header that is not trusted. */
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "tools/input/formats/format.h"
#include "tools/input/text/numbers.h"

typedef struct {
    ht_parser parser;
    ht_map live; /* of addresses, which are the IDs plus 1, since address 0 is a failed call */
    bool has_size;
    uint64_t last_size;
    bool warned;
} rep;

static char letter_of(const ht_fields *words)
{
    const char *word = words->items[0];
    return (char)(word[0] && !word[1] && strchr("arfARF", word[0]) ? tolower(word[0]) : 0);
}

static bool is_operation(const ht_fields *words)
{
    return words->count >= 2 && letter_of(words) &&
           (isdigit((uint8_t)words->items[1][0]) || strcmp(words->items[1], "-1") == 0);
}

static bool are_numbers(const ht_fields *words)
{
    uint64_t number;
    for (size_t at = 0; at < words->count; at++)
        if (ht_read_rounded_down(words->items[at], &number) && ht_read_whole(words->items[at], &number))
            return false;
    return words->count > 0;
}

static void split(char *line, ht_fields *words)
{
    if (ht_split_words(line, words))
        words->count = 0;
}

/* A device may log "a SIZE ADDRESS". Its frees then name what stands where a lab's file has the size.
 * `words` holds the first operation. */
static bool has_ids_first(ht_format_probe *probe, ht_fields *words)
{
    enum { LIKE_ADDRESS = 0x10000 };
    ht_map named[2] = {ht_map_of(sizeof(uint64_t)), ht_map_of(sizeof(uint64_t))};
    uint64_t freed[2] = {0}, number;
    bool has_address = false;
    for (char *line;; split(line, words)) {
        int letter = words->count >= 2 ? letter_of(words) : 0;
        for (size_t place = 0; place < 2; place++) {
            if (letter == 'f' && !ht_read_hex(words->items[1], &number))
                freed[place] += ht_map_find(&named[place], number) != HT_NO_ID;
            else if (letter == 'a' && words->count == 3 && !ht_read_hex(words->items[1 + place], &number))
                ht_map_at(&named[place], number);
        }
        has_address |= letter == 'a' && words->count == 3 && strncasecmp(words->items[2], "0x", 2) == 0 &&
                       !ht_read_hex(words->items[2], &number) && number >= LIKE_ADDRESS;
        if (!(line = ht_probe_next(probe)))
            break;
    }
    ht_map_clear(&named[0]);
    ht_map_clear(&named[1]);
    return freed[0] || freed[1] ? freed[0] >= freed[1] : !has_address;
}

/* The operations come first, or after a header: lines of numbers alone. */
static uint64_t probe(ht_format_probe *probe)
{
    uint64_t lines = 0, numeric_lines = 0;
    for (char *line; (line = ht_probe_next(probe));) {
        if (ht_is_blank_or_comment(line))
            continue;
        ht_fields words;
        split(line, &words);
        if (is_operation(&words) && (numeric_lines || !(lines + probe->unreadable))) {
            probe->layout.preamble_lines = probe->place->number - 1;
            probe->refusal.message[0] = '\0';
            return has_ids_first(probe, &words) ? HT_CERTAIN : 0;
        }
        bool numeric = are_numbers(&words);
        if (!numeric && (numeric_lines == 2 || numeric_lines == 4) && !ht_failed(&probe->refusal))
            ht_lines_error(
                probe->lines, &probe->refusal,
                "after a malloc-lab header, the line is not \"a ID SIZE\", \"r ID SIZE\" or \"f ID\"");
        numeric_lines = numeric ? numeric_lines + 1 : 0;
        lines++;
    }
    probe->layout.preamble_lines = probe->place->number;
    return numeric_lines == lines + probe->unreadable && (lines == 2 || lines == 4) ? HT_CERTAIN : 0;
}

static bool read_address(ht_parser *parser, uint64_t *address)
{
    const char *text = parser->fields.items[1];
    const char *fault = ht_read_whole(text, address);
    if (!fault && ++*address == 0)
        fault = "is above the limit of 2^64 - 2";
    return ht_parser_check(parser, "ID", text, fault);
}

static bool read_size(rep *self, uint64_t *size)
{
    ht_parser *parser = &self->parser;
    if (parser->fields.count > 2) {
        const char *text = parser->fields.items[2];
        self->has_size = ht_parser_check(parser, "size", text, ht_read_whole(text, &self->last_size));
    } else if (!self->has_size || parser->place->unended) {
        return ht_parser_fail(parser, "the operation has no size");
    } else {
        ht_parser_warn_once(
            parser, &self->warned,
            "the operation has no size, so it repeats the last one, as the lab's driver does");
    }
    *size = self->last_size;
    return self->has_size;
}

static bool read_operation(rep *self, char letter, ht_call *call)
{
    if (!read_address(&self->parser, &call->address) || (letter != 'f' && !read_size(self, &call->size)))
        return false;
    call->op = letter == 'a' ? HT_MALLOC : letter == 'r' ? HT_REALLOC : HT_FREE;
    bool was_live = ht_map_remove(&self->live, call->address) != HT_NO_ID;
    if (call->op == HT_REALLOC && was_live) {
        call->old_address = call->address;
        if (call->size == 0)
            call->address = 0;
    }
    if (call->op != HT_FREE && call->address)
        ht_map_at(&self->live, call->address);
    return true;
}

static ht_line_result parse(ht_parser *parser, char *line, ht_call *call)
{
    ht_fields *words = &parser->fields;
    const char *fault = ht_split_words(line, words);
    if (fault || words->count == 0)
        return ht_no_call(!fault || ht_parser_fail(parser, "%s", fault));
    char letter = letter_of(words);
    if (!letter || words->count < 2 || words->count > (letter == 'f' ? 2U : 3U))
        return ht_no_call(ht_parser_fail(parser, "the line is not \"a ID SIZE\", \"r ID SIZE\" or \"f ID\""));
    if (letter == 'f' && strcmp(words->items[1], "-1") == 0)
        return HT_LINE_NO_CALL;
    return read_operation((rep *)parser, letter, call) ? HT_LINE_CALL : HT_LINE_BAD;
}

static void start(ht_parser *parser)
{
    ((rep *)parser)->live = ht_map_of(sizeof(uint64_t));
}

static void finish(ht_parser *parser)
{
    parser->catalog->clean_exit = !parser->catalog->incomplete_reason[0];
}

static void release(ht_parser *parser)
{
    ht_map_clear(&((rep *)parser)->live);
}

const ht_text_format ht_rep_format = {
    .kind = "malloc-lab file",
    .probe = probe,
    .state_size = sizeof(rep),
    .start = start,
    .parse = parse,
    .finish = finish,
    .release = release,
};
