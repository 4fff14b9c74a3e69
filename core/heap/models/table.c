#include "core/heap/models/table.h"

#include "core/heap/models/model.h"

#define DECLARE(name, model) extern const ht_model model;
#define ROW(name, model) {name, &(model)},

HT_EACH_POLICY(DECLARE)

static const struct {
    const char *name;
    const ht_model *model;
} policies[] = {HT_EACH_POLICY(ROW)};

const ht_model *ht_model_of(ht_policy policy)
{
    return policies[policy].model;
}

ht_policy ht_policy_count(void)
{
    return HT_COUNT(policies);
}

const char *ht_policy_name(ht_policy policy)
{
    return policies[policy].name;
}

bool ht_policy_needs_size(ht_policy policy)
{
    return policies[policy].model->embedded;
}

/* Ignores letter case without asking the locale, where "I" need not be the capital of "i". */
static bool is_same_name(const char *own, const char *name)
{
    for (; *own && (*name == *own || (*own >= 'a' && *name == *own - 'a' + 'A')); own++)
        name++;
    return !*own && !*name;
}

bool ht_policy_find(const char *name, ht_policy *policy)
{
    for (ht_policy row = 0; row < HT_COUNT(policies); row++) {
        if (is_same_name(policies[row].name, name)) {
            *policy = row;
            return true;
        }
    }
    return false;
}
