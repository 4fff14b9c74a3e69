#include "core/heap/models/model.h"

extern const ht_model ht_first_fit, ht_best_fit, ht_worst_fit, ht_next_fit, ht_heap4, ht_tlsf;

static const ht_model *const models[] = {
    [HT_FIRST_FIT] = &ht_first_fit,
    [HT_BEST_FIT] = &ht_best_fit,
    [HT_WORST_FIT] = &ht_worst_fit,
    [HT_NEXT_FIT] = &ht_next_fit,
    &ht_heap4,
    &ht_tlsf,
};

const ht_model *ht_model_of(ht_policy policy)
{
    return models[policy];
}

ht_policy ht_policy_count(void)
{
    return HT_COUNT(models);
}

const char *ht_policy_name(ht_policy policy)
{
    return models[policy]->name;
}

bool ht_policy_needs_size(ht_policy policy)
{
    return models[policy]->embedded;
}

/* Ignores letter case without asking the locale, where "I" need not be the capital of "i". */
static bool is_named(const ht_model *model, const char *name)
{
    const char *own = model->name;
    for (; *own && (*name == *own || (*own >= 'a' && *name == *own - 'a' + 'A')); own++)
        name++;
    return !*own && !*name;
}

bool ht_policy_find(const char *name, ht_policy *policy)
{
    for (ht_policy row = 0; row < HT_COUNT(models); row++) {
        if (is_named(models[row], name)) {
            *policy = row;
            return true;
        }
    }
    return false;
}
