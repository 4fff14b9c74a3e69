#include "tools/input/formats/logs/survey.h"

#include <stdlib.h>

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

ht_survey ht_survey_create(void)
{
    return (ht_survey){.live = ht_map_of(sizeof(live_block))};
}

void ht_survey_release(ht_survey *seen)
{
    free(seen->candidates.items);
    free(seen->mentions.items);
    ht_map_clear(&seen->live);
}

/* With no room left, a new pattern replaces one that only a single line has had. */
static ht_candidate *entry_for(ht_candidates *list, const ht_candidate *found)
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

static sighting count_line(ht_candidates *list, const ht_tokens *tokens, const ht_roles *roles,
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
static ht_candidate *candidate_of(const ht_candidates *list, sighting line)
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

void ht_survey_add_call(ht_survey *seen, const ht_tokens *tokens, const ht_roles *roles, uint64_t number)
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

void ht_survey_add_other_line(ht_survey *seen, const ht_tokens *tokens, uint64_t number)
{
    ht_roles roles;
    if (!seen->live.count || !ht_roles_guess(tokens, &seen->live, &roles) || roles.op != HT_FREE)
        return;
    live_block *block = ht_map_at(&seen->live, tokens->items[roles.at[HT_FIELD_ADDRESS]].number.value);
    block->mentioned = count_line(&seen->mentions, tokens, &roles, number);
}
