/* Malloc-lab trace files: "a ID SIZE", "r ID SIZE" and "f ID", below a header that is not trusted. */
#include <ctype.h>
#include <string.h>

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

bool ht_is_rep_operation(const ht_fields *words)
{
    return words->count >= 2 && letter_of(words) &&
           (isdigit((uint8_t)words->items[1][0]) || strcmp(words->items[1], "-1") == 0);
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

const ht_text_format ht_rep_format = {"malloc-lab file", sizeof(rep), start, parse, finish, release};
