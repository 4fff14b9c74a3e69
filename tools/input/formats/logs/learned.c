/* A log of no known shape, whose lines plainly have an operation, an address and a size. The probe learns
 * patterns from the lines, and the log is then read by those alone, so that a garbled line is not taken for a
 * call of another shape. Where the lines leave a doubt, the patterns are offered to the user instead. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/input/formats/logs/candidate.h"
#include "tools/input/formats/logs/shape.h"
#include "tools/support/terminal.h"

enum { CANDIDATES_MAX = 64 };

/* Once so many lines have named their operation, there is no need to guess at the others. */
enum { TELLING_LINES = 100 };

/* Beside a commoner pattern for the same operation, one needs this many lines. If both name it alike it also
 * needs one for so many of the other's, since a long log may be garbled in the same way several times. */
enum { ENOUGH_LINES = 3, ENOUGH_SHARE = 50 };

typedef struct {
    HT_ARRAY(ht_candidate) candidates;
    ht_map live; /* of addresses, read as hex */
    uint64_t prefixed, bare;
    size_t bare_digits;
    bool bare_is_hex;
} survey;

/* With no room left, a new pattern replaces one that only a single line has had. */
static ht_candidate *entry_for(survey *seen, const ht_candidate *found)
{
    ht_candidate *rare = NULL;
    for (size_t i = 0; i < seen->candidates.count; i++) {
        ht_candidate *known = &seen->candidates.items[i];
        if (ht_candidate_merge(known, found))
            return known;
        if (known->lines == 1 && (!rare || known->first.number < rare->first.number))
            rare = known;
    }
    ht_candidate *entry = seen->candidates.count < CANDIDATES_MAX ? HT_PUSH(seen->candidates) : rare;
    if (entry)
        *entry = *found;
    return entry;
}

static void add_line(survey *seen, const ht_tokens *tokens, const ht_roles *roles, uint64_t number)
{
    ht_numeral address = tokens->items[roles->at[HT_FIELD_ADDRESS]].number;
    if (roles->op == HT_REALLOC)
        ht_map_remove(&seen->live, tokens->items[roles->at[HT_FIELD_OLD_ADDRESS]].number.value);
    if (roles->op == HT_FREE)
        ht_map_remove(&seen->live, address.value);
    else
        ht_map_at(&seen->live, address.value);
    seen->prefixed += address.prefixed;
    seen->bare_digits = ht_max(seen->bare_digits, address.prefixed ? 0 : address.digits);
    seen->bare += !address.prefixed;
    seen->bare_is_hex |= !address.prefixed && ht_is_hex_address(address);
    ht_candidate found;
    ht_candidate *entry = ht_candidate_of(tokens, roles, &found) ? entry_for(seen, &found) : NULL;
    if (entry)
        ht_candidate_add_line(entry, tokens, roles, number);
}

static int commonest_first(const void *left, const void *right)
{
    const ht_candidate *a = left, *b = right;
    if (a->lines != b->lines)
        return a->lines > b->lines ? -1 : 1;
    return (a->first.number > b->first.number) - (a->first.number < b->first.number);
}

static int by_op(const void *left, const void *right)
{
    const ht_candidate *a = left, *b = right;
    return a->op != b->op ? (int)a->op - (int)b->op : commonest_first(a, b);
}

/* Whether a pattern stands beside the commoner ones that were kept. If not, its lines count as garbled. */
static bool is_worth_keeping(const ht_candidate *candidate, const ht_candidate *kept, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const ht_candidate *common = &kept[i];
        bool same_word = ht_candidates_share_op_word(candidate, common);
        /* "new packet at 0x..., len 64" is no call in a log that says "malloc(64) = 0x...". */
        bool is_foreign = !same_word && !ht_candidates_share_layout(candidate, common);
        bool is_rare = (candidate->lines < ENOUGH_LINES && candidate->lines < common->lines) ||
                       (same_word && candidate->lines * ENOUGH_SHARE < common->lines);
        bool is_doubtful = candidate->doubtful_lines * 2 > candidate->lines;
        if (ht_candidates_conflict(candidate, common) ||
            (common->op == candidate->op && (is_rare || is_doubtful || is_foreign)) ||
            (is_doubtful && !common->doubtful_lines && is_rare))
            return false;
    }
    return true;
}

static bool print_pattern(const ht_candidate *candidate, char pattern[HT_PATTERN_SIZE])
{
    ht_text text = ht_text_in(pattern, HT_PATTERN_SIZE);
    ht_candidate_print(candidate, &text);
    ht_log_pattern parsed;
    ht_error ignored;
    return !text.truncated && ht_log_pattern_parse(pattern, &parsed, &ignored);
}

/* Leaves the patterns that are worth using, and returns how many lines they have; 0 if none allocates. */
static uint64_t select_patterns(survey *seen)
{
    ht_candidate *all = seen->candidates.items;
    if (!all)
        return 0;
    qsort(all, seen->candidates.count, sizeof *all, commonest_first);
    size_t kept = 0;
    uint64_t lines = 0;
    char pattern[HT_PATTERN_SIZE];
    for (size_t i = 0; i < seen->candidates.count && kept < HT_PATTERNS_MAX; i++) {
        if (is_worth_keeping(&all[i], all, kept) && print_pattern(&all[i], pattern)) {
            lines += all[i].lines;
            all[kept++] = all[i];
        }
    }
    seen->candidates.count = kept;
    qsort(all, kept, sizeof *all, by_op);
    return kept && all->op != HT_FREE ? lines : 0;
}

static void refuse(ht_format_probe *probe, const char *doubt, const ht_quoted_line *line)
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

static void conclude(ht_format_probe *probe, const survey *seen)
{
    probe->layout.has_bare_addresses = seen->bare > seen->prefixed;
    probe->layout.address_digits = seen->bare_digits;
    probe->layout.bare_is_hex = seen->bare_is_hex;
    for (size_t i = 0; i < seen->candidates.count; i++)
        print_pattern(&seen->candidates.items[i], probe->layout.patterns[i]);
    for (size_t i = 0; i < seen->candidates.count && !ht_failed(&probe->refusal); i++) {
        const ht_quoted_line *line;
        const char *doubt = ht_candidate_doubt(&seen->candidates.items[i], &line);
        if (doubt)
            refuse(probe, doubt, line);
    }
}

static void release_survey(survey *seen)
{
    free(seen->candidates.items);
    ht_map_clear(&seen->live);
}

static uint64_t probe(ht_format_probe *probe)
{
    survey named = {.live = ht_map_of(sizeof(uint64_t))}, guessed = named;
    for (const char *line; (line = ht_probe_next_log_line(probe));) {
        ht_tokens tokens;
        ht_roles roles;
        ht_tokens_split(line, &tokens);
        if (ht_roles_find(&tokens, &named.live, &roles))
            add_line(&named, &tokens, &roles, probe->place->number);
        else if (named.prefixed + named.bare < TELLING_LINES &&
                 ht_roles_guess(&tokens, &guessed.live, &roles))
            add_line(&guessed, &tokens, &roles, probe->place->number);
    }
    uint64_t lines = select_patterns(&named), guessed_lines = select_patterns(&guessed);
    /* A boot message that says "allocated" must not hide a log whose operations are signs or letters. */
    bool has_frees = guessed_lines && guessed.candidates.items[guessed.candidates.count - 1].op == HT_FREE;
    if (guessed_lines && (!lines || (has_frees && lines < ENOUGH_LINES && guessed_lines > lines))) {
        conclude(probe, &guessed);
        lines = 0;
    } else if (lines) {
        conclude(probe, &named);
    }
    release_survey(&named);
    release_survey(&guessed);
    return lines;
}

static void start(ht_parser *parser)
{
    const ht_text_layout *layout = &parser->file->layout;
    ht_shape shape = {0};
    for (size_t i = 0; i < HT_PATTERNS_MAX && layout->patterns[i][0]; i++)
        shape.patterns[i] = layout->patterns[i];
    ht_shape_start(parser, &shape);
}

const ht_text_format ht_learned_format = {HT_SHAPE_PARSER, .is_learned = true, .probe = probe,
                                          .start = start};
