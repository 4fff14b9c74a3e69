#include "tools/analysis/sites/wrappers.h"

#include <string.h>

/* The name of the site or, if that has none, of its nearest caller that has. */
static const char *name_of(ht_namer *namer, uint32_t stack)
{
    const ht_location *site = ht_namer_site(namer, stack);
    const ht_location *callers[HT_SHORT_STACK_CALLERS];
    if (site && !site->named)
        site = ht_namer_callers(namer, stack, callers) ? callers[0] : NULL;
    return site && !ht_namer_passes_over(namer, site) ? ht_namer_short_name(namer, site) : "";
}

bool ht_wrappers_consider(ht_wrappers *wrappers, ht_namer *namer, uint32_t stack, double share)
{
    const char *name = name_of(namer, stack);
    if (share < HT_SLIGHT_SHARE ||
        !(strcasestr(name, "alloc") || strcasestr(name, "strdup") || strcasestr(name, "strndup")))
        return false;
    size_t at = 0;
    while (at < wrappers->names.count && strcmp(wrappers->names.items[at], name) != 0)
        at++;
    *HT_AT(wrappers->names, at) = name;
    wrappers->share += share;
    return true;
}

ht_wrappers ht_wrappers_of(const ht_ranking *ranking, ht_namer *namer)
{
    ht_wrappers wrappers = {0};
    bool several_callers = false;
    for (size_t i = 0; i < ranking->rows.count; i++) {
        const ht_ranked_site *row = &ranking->rows.items[i];
        if (ht_wrappers_consider(&wrappers, namer, row->site.stack, ht_ranking_share(ranking, &row->site)))
            several_callers |= row->paths.count > 1;
    }
    if (wrappers.share <= 0.5 || !several_callers)
        wrappers.names.count = 0;
    return wrappers;
}
