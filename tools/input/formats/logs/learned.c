/* A log of no known shape, whose lines plainly have an operation, an address and a size. The probe learns
 * patterns from the lines, and the log is then read by those alone, so that a garbled line is not taken for a
 * call of another shape. Where the lines leave a doubt, the patterns are offered to the user instead. */
#include <stdlib.h>
#include <string.h>

#include "tools/input/formats/logs/candidate.h"
#include "tools/input/formats/logs/shape.h"
#include "tools/support/memory.h"
#include "tools/support/terminal.h"

/* Follows a log's lines and its live blocks, and gathers the patterns that the lines suggest. */

typedef HT_ARRAY(ht_candidate) candidate_list;

typedef struct {
    candidate_list candidates;
    candidate_list mentions; /* of live blocks by lines that are no known call, as if they were frees */
    ht_map live;             /* by address, read as hex */
    uint64_t calls;
    ht_spellings spellings;
} ht_survey;

enum { CANDIDATES_MAX = 64 };

/* A line that had some pattern. All zeroes is none. */
typedef struct {
    uint64_t number;
    size_t candidate;
} sighting;

typedef struct {
    uint64_t address, size;
    sighting made;
    sighting mentioned; /* last */
} live_block;

static ht_survey survey_create(void)
{
    return (ht_survey){.live = ht_map_of(sizeof(live_block))};
}

static void survey_release(ht_survey *seen)
{
    free(seen->candidates.items);
    free(seen->mentions.items);
    ht_map_clear(&seen->live);
}

/* With no room left, a new pattern replaces one that only a single line has had. */
static ht_candidate *entry_for(candidate_list *list, const ht_candidate *found)
{
    ht_candidate *rare = NULL;
    for (size_t i = 0; i < list->count; i++) {
        ht_candidate *known = &list->items[i];
        if (ht_candidate_merge(known, found))
            return known;
        if (known->lines == 1 && (!rare || known->first.number < rare->first.number))
            rare = known;
    }
    ht_candidate *entry = list->count < CANDIDATES_MAX ? HT_PUSH(*list) : rare;
    if (entry)
        *entry = *found;
    return entry;
}

static sighting count_line(candidate_list *list, const ht_tokens *tokens, const ht_roles *roles,
                           uint64_t number)
{
    ht_candidate found;
    ht_candidate *entry = ht_candidate_of(tokens, roles, &found) ? entry_for(list, &found) : NULL;
    if (!entry)
        return (sighting){0};
    ht_candidate_add_line(entry, tokens, roles, number);
    return (sighting){number, (size_t)(entry - list->items)};
}

/* NULL if there was none, or it has been replaced. */
static ht_candidate *candidate_of(const candidate_list *list, sighting line)
{
    ht_candidate *entry = line.number ? &list->items[line.candidate] : NULL;
    return entry && entry->first.number <= line.number ? entry : NULL;
}

static void end_block(ht_survey *seen, uint64_t address)
{
    uint32_t id = ht_map_remove(&seen->live, address);
    const live_block *block = id == HT_NO_ID ? NULL : ht_map_record(&seen->live, id);
    ht_candidate *maker = block ? candidate_of(&seen->candidates, block->made) : NULL;
    if (maker)
        maker->freed++;
}

static void begin_block(ht_survey *seen, uint64_t address, uint64_t size, sighting line)
{
    live_block *block = ht_map_at(&seen->live, address);
    ht_candidate *mention = candidate_of(&seen->mentions, block->mentioned);
    ht_candidate *maker = candidate_of(&seen->candidates, block->made);
    ht_candidate *own = candidate_of(&seen->candidates, line);
    if (mention)
        mention->reuses++;
    /* A line that only tells of another's block gets no credit when that is freed. */
    bool is_anothers = !mention && own && maker && own != maker;
    if (is_anothers && size == block->size)
        own->repeats++;
    else if (!is_anothers || ht_candidate_names_function(own))
        *block = (live_block){.address = address, .size = size, .made = line};
}

/* `number` is the line's. */
static void survey_add_call(ht_survey *seen, const ht_tokens *tokens, const ht_roles *roles, uint64_t number)
{
    ht_numeral address = tokens->items[roles->at[HT_FIELD_ADDRESS]].number;
    sighting line = count_line(&seen->candidates, tokens, roles, number);
    if (roles->op == HT_REALLOC)
        end_block(seen, tokens->items[roles->at[HT_FIELD_OLD_ADDRESS]].number.value);
    if (roles->op == HT_FREE)
        end_block(seen, address.value);
    else
        begin_block(seen, address.value, tokens->items[roles->at[HT_FIELD_SIZE]].number.value, line);
    seen->calls++;
    ht_spellings_add(&seen->spellings, roles->op, address);
}

static void survey_add_other_line(ht_survey *seen, const ht_tokens *tokens, uint64_t number)
{
    ht_roles roles;
    if (!seen->live.count || !ht_roles_guess(tokens, &seen->live, &roles) || roles.op != HT_FREE)
        return;
    live_block *block = ht_map_at(&seen->live, tokens->items[roles.at[HT_FIELD_ADDRESS]].number.value);
    block->mentioned = count_line(&seen->mentions, tokens, &roles, number);
}

/* Once so many lines have named their operation, there is no need to guess at the others. */
enum { TELLING_LINES = 100 };

/* Beside a commoner pattern with the same word, one needs this many lines, and one for so many of the
 * other's, since a long log may be garbled in the same way several times. */
enum { ENOUGH_LINES = 3, ENOUGH_SHARE = 50 };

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
static bool is_worth_keeping(const ht_candidate *candidate, const ht_candidate *kept, size_t count,
                             bool is_guess)
{
    for (size_t i = 0; i < count; i++) {
        const ht_candidate *common = &kept[i];
        /* Another function has a layout of its own, and may be called only once. */
        bool is_variant =
            common->op == candidate->op && (is_guess || ht_candidates_share_op_word(candidate, common));
        bool is_rare = (candidate->lines < ENOUGH_LINES && candidate->lines < common->lines) ||
                       candidate->lines * ENOUGH_SHARE < common->lines;
        bool is_doubtful = candidate->doubtful_lines * 2 > candidate->lines;
        if (ht_candidates_conflict(candidate, common) || (is_variant && (is_rare || is_doubtful)))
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
static uint64_t select_patterns(ht_survey *seen, bool are_guesses)
{
    ht_candidate *all = seen->candidates.items;
    if (!all)
        return 0;
    qsort(all, seen->candidates.count, sizeof *all, commonest_first);
    size_t kept = 0;
    uint64_t lines = 0;
    char pattern[HT_PATTERN_SIZE];
    for (size_t i = 0; i < seen->candidates.count && kept < HT_PATTERNS_MAX; i++) {
        if (is_worth_keeping(&all[i], all, kept, are_guesses) && print_pattern(&all[i], pattern)) {
            lines += all[i].lines;
            all[kept++] = all[i];
        }
    }
    seen->candidates.count = kept;
    qsort(all, kept, sizeof *all, by_op);
    return kept && all->op != HT_FREE ? lines : 0;
}

static uint64_t count_frees(const ht_survey *seen)
{
    uint64_t frees = 0;
    for (size_t i = 0; i < seen->candidates.count; i++)
        frees += seen->candidates.items[i].op == HT_FREE ? seen->candidates.items[i].lines : 0;
    return frees;
}

/* Beside `frees` that are known, a few such lines are more likely garbled ones. */
static bool acts_as_free(const ht_candidate *mention, uint64_t frees)
{
    const char *word = mention->parts[mention->op_part].text;
    bool precedes_reuse = mention->reuses * 2 > mention->lines;
    if (frees)
        return precedes_reuse && mention->reuses >= ENOUGH_LINES && mention->reuses * ENOUGH_SHARE >= frees;
    return precedes_reuse || strcasestr(word, "free") || strcasestr(word, "releas");
}

static bool mostly_repeats(const ht_candidate *candidate)
{
    return candidate->op == HT_MALLOC && candidate->repeats * 2 > candidate->lines;
}

/* Adds the lines that act as frees, though no word says so, as patterns in doubt. Returns how many are new.
 */
static uint64_t add_hidden_frees(ht_survey *seen)
{
    uint64_t frees = count_frees(seen), lines = 0;
    char pattern[HT_PATTERN_SIZE];
    for (size_t i = 0; i < seen->mentions.count && seen->candidates.count < HT_PATTERNS_MAX; i++) {
        const ht_candidate *mention = &seen->mentions.items[i];
        if (acts_as_free(mention, frees) && print_pattern(mention, pattern)) {
            *HT_PUSH(seen->candidates) = *mention;
            lines += mention->lines;
        }
    }
    /* In "alloc: - 32 bytes at 0x...", the word is only a tag. */
    for (size_t i = 0; !frees && !lines && i < seen->candidates.count; i++) {
        ht_candidate *candidate = &seen->candidates.items[i];
        if (mostly_repeats(candidate)) {
            candidate->op = HT_FREE;
            candidate->doubt = "which operation this is";
            candidate->doubtful_lines = candidate->lines;
        }
    }
    return lines;
}

/* "new packet at 0x..., len 64" need be no call in a log that says "malloc(64) = 0x...", and a wrapper may
 * tell of a block a second time. */
static bool may_be_no_call(const ht_survey *seen, const ht_candidate *candidate)
{
    if (mostly_repeats(candidate) && candidate->repeats >= ENOUGH_LINES)
        return true;
    if (candidate->freed || ht_candidate_names_function(candidate) ||
        (candidate->op == HT_FREE && candidate->doubtful_lines))
        return false;
    for (size_t i = 0; i < seen->candidates.count; i++) {
        const ht_candidate *other = &seen->candidates.items[i];
        if (other->op == candidate->op && !ht_candidates_share_op_word(candidate, other) &&
            (other->freed || ht_candidate_names_function(other) || other < candidate))
            return true;
    }
    return false;
}

static void conclude(ht_format_probe *probe, const ht_survey *seen)
{
    ht_spellings_conclude(&seen->spellings, &probe->layout);
    const ht_candidate *all = seen->candidates.items, *left_out = NULL;
    const ht_quoted_line *line = NULL;
    const char *doubt = NULL;
    for (size_t i = 0, count = 0; i < seen->candidates.count; i++) {
        if (may_be_no_call(seen, &all[i])) {
            left_out = left_out ? left_out : &all[i];
            continue;
        }
        print_pattern(&all[i], probe->layout.patterns[count++]);
        doubt = doubt ? doubt : ht_candidate_doubt(&all[i], &line);
    }
    if (left_out) {
        char pattern[HT_PATTERN_SIZE];
        print_pattern(left_out, pattern);
        char *word = ht_shell_word(pattern);
        char *question = ht_format("whether this is a call of its own (if so, add --pattern %s)", word);
        ht_shape_refuse(probe, question, &left_out->first);
        free(question);
        free(word);
    } else if (doubt) {
        ht_shape_refuse(probe, doubt, line);
    }
}

static uint64_t probe(ht_format_probe *probe)
{
    ht_survey named = survey_create(), guessed = survey_create();
    for (const char *line; (line = ht_probe_next_log_line(probe));) {
        ht_tokens tokens;
        ht_roles roles;
        ht_tokens_split(line, &tokens);
        if (ht_roles_find(&tokens, &named.live, &roles)) {
            survey_add_call(&named, &tokens, &roles, probe->place->number);
            continue;
        }
        survey_add_other_line(&named, &tokens, probe->place->number);
        if (named.calls < TELLING_LINES && ht_roles_guess(&tokens, &guessed.live, &roles))
            survey_add_call(&guessed, &tokens, &roles, probe->place->number);
    }
    uint64_t lines = select_patterns(&named, false), guessed_lines = select_patterns(&guessed, true);
    /* A boot message that says "allocated" must not hide a log whose operations are signs or letters. */
    if (guessed_lines &&
        (!lines || (count_frees(&guessed) && lines < ENOUGH_LINES && guessed_lines > lines))) {
        conclude(probe, &guessed);
        lines = 0;
    } else if (lines) {
        lines += add_hidden_frees(&named);
        conclude(probe, &named);
    }
    survey_release(&named);
    survey_release(&guessed);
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
