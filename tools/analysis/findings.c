#include "tools/analysis/findings.h"

#include "tools/support/sort.h"

/* A problem weighs its bytes. A leak goes on for as long as the program runs, so it outweighs a hundred times
 * as much memory that is merely held. A doubt weighs less than a certainty. */
enum { LEAK_WEIGHT = 100, LEAD_WEIGHT = 10 };

/* Temporary blocks are worth a remark from this many on, if they are a tenth of all. */
enum { LEAST_TEMPORARIES = 1000 };

static ht_finding *add(ht_findings *findings, ht_finding_kind kind, ht_figure amount, uint32_t stack,
                       double weight)
{
    ht_finding *added = HT_PUSH(*findings);
    *added = (ht_finding){kind, amount, stack, 0, weight * (double)amount.value};
    return added;
}

/* A program that did not get as far as its exit may have died of it. */
static void add_failed_calls(ht_findings *findings, const ht_report *report)
{
    const ht_catalog *catalog = report->pass->catalog;
    uint32_t *order = HT_ORDER_BY(report->summary.failures, size);
    for (size_t i = 0; i < ht_shown(report->summary.failures.count, HT_FAILURES_TOLD); i++) {
        const ht_failed_site *site = &report->summary.failures.items[order[i]];
        ht_finding *added =
            add(findings, HT_FOUND_FAILED_CALL, ht_exact(site->size), (uint32_t)site->stack, 0);
        added->item = order[i];
        added->weight = catalog->clean_exit || catalog->running ? 1 : INFINITY;
    }
    free(order);
}

/* The site that has mapped most of that kind of memory, if that can account for the gain. */
static uint32_t mapping_site(const ht_pass *pass, ht_rss_growth growth)
{
    const ht_space_figures *mapped = ht_space_list_find(&pass->catalog->spaces, HT_MMAP_SPACE);
    const ht_bytes_by_stack *stacks = growth.kind == HT_SHARED_MEMORY ? &pass->catalog->shared_mappings
                                      : mapped                        ? &mapped->at_peak
                                                                      : NULL;
    ht_bytes_by_stack sites = stacks ? ht_bytes_by_site(stacks, pass->namer) : (ht_bytes_by_stack){0};
    /* A second site that is as large could be the one. */
    bool is_plain = sites.count && sites.items[0].bytes >= growth.gained_bytes / 2 &&
                    (sites.count == 1 || sites.items[1].bytes < growth.gained_bytes / 2);
    uint32_t stack = is_plain ? sites.items[0].stack : HT_NO_STACK;
    free(sites.items);
    return stack;
}

static void add_unlisted(ht_findings *findings, ht_finding_kind kind, ht_unlisted_rise rise, double weight)
{
    if (rise.count)
        add(findings, kind, rise.gained, rise.stack, weight);
}

static void add_leaks(ht_findings *findings, const ht_report *report)
{
    const ht_reachability *scans = &report->reachability;
    const ht_growth *growth = &report->growth;
    uint64_t lost = scans->lost.bytes.value + scans->indirect.bytes.value;
    /* What is lost often grows too, and the scan is the surer evidence. */
    if (scans->lost_sites.count)
        add(findings, HT_FOUND_LOST, ht_exact(lost), scans->lost_sites.items[0].stack, 2 * LEAK_WEIGHT);
    if (growth->functions.count)
        add(findings, HT_FOUND_GROWTH, growth->gained, growth->functions.items[0].stack, LEAK_WEIGHT);
    /* A site is the better lead to a fix, unless RSS gains far more. */
    if (growth->rss.gained_bytes)
        add(findings, HT_FOUND_RSS_GROWTH, ht_exact(growth->rss.gained_bytes),
            mapping_site(report->pass, growth->rss), LEAD_WEIGHT);
    add_unlisted(findings, HT_FOUND_LEAD, growth->lead, LEAD_WEIGHT);
    add_unlisted(findings, HT_FOUND_TURNOVER, growth->turnover, 0);
    add_unlisted(findings, HT_FOUND_START_UP, growth->at_start_up, 0);
    add_unlisted(findings, HT_FOUND_LEVELLED, growth->levelled, 0);
    add_unlisted(findings, HT_FOUND_NEGLIGIBLE, growth->negligible, 0);
    if (report->brief_processes)
        add(findings, report->brief_grower ? HT_FOUND_BRIEF_GROWER : HT_FOUND_BRIEF_PROCESSES,
            ht_exact(report->brief_gain), HT_NO_STACK, 0);
}

static void add_pages(ht_findings *findings, const ht_frag *frag, const ht_rss_parts *rss)
{
    if (rss && rss->advice != HT_ADVISE_NOTHING && rss->advice != HT_ADVISE_SITES &&
        rss->advice != HT_ADVISE_POOLS)
        add(findings, HT_FOUND_RSS, ht_exact(rss->rss_bytes - rss->bytes[HT_RSS_LIVE]), HT_NO_STACK, 1);
    if (frag && ht_frag_matters(frag) && !frag->in_shutdown)
        add(findings, HT_FOUND_PINNING, ht_exact(frag->use.pinned_bytes), HT_NO_STACK, 1);
}

static void add_temporaries(ht_findings *findings, const ht_report *report)
{
    const ht_figure *totals = report->summary.totals.of;
    if (totals[HT_TEMPORARY].value < ht_max(LEAST_TEMPORARIES, totals[HT_ALLOCATIONS].value / 10))
        return;
    ht_sites sites = ht_sites_of(ht_all_stacks(report->tally),
                                 (ht_grouping){report->pass->namer, HT_SAME_SITE, HT_TEMPORARY, false});
    add(findings, HT_FOUND_TEMPORARIES, ht_stacks_sum(sites.items[0].stacks, HT_TEMPORARY),
        sites.items[0].stack, 0);
    ht_sites_release(&sites);
}

/* Another policy is worth a remark if every call then fits, or it saves a twentieth. */
static void add_heap(ht_findings *findings, const ht_heap_figures *own, const ht_policy_comparison *policies)
{
    const ht_heap_figures *best =
        policies->results.count ? &policies->results.items[policies->best].figures : own;
    if (own->failures)
        add(findings, HT_FOUND_NO_ROOM, ht_exact(own->failures), HT_NO_STACK, INFINITY);
    if (!best->failures && (own->failures || best->footprint < own->footprint - own->footprint / 20))
        add(findings, HT_FOUND_BETTER_POLICY, ht_exact(own->failures ? 0 : own->footprint - best->footprint),
            HT_NO_STACK, 0);
}

static int heavier_first(const void *left, const void *right)
{
    const ht_finding *a = left, *b = right;
    return a->weight != b->weight ? (a->weight < b->weight) - (a->weight > b->weight)
           : a->kind != b->kind   ? ht_compare(a->kind, b->kind)
                                  : ht_compare(b->amount.value, a->amount.value);
}

ht_findings ht_findings_of(ht_evidence evidence)
{
    ht_findings findings = {.evidence = evidence};
    add_failed_calls(&findings, evidence.report);
    add_leaks(&findings, evidence.report);
    add_pages(&findings, evidence.frag, evidence.rss);
    if (evidence.policies)
        add_temporaries(&findings, evidence.report);
    if (evidence.policies && evidence.replay)
        add_heap(&findings, &evidence.replay->figures, evidence.policies);
    HT_SORT(findings, heavier_first);
    return findings;
}

bool ht_findings_have(const ht_findings *findings, ht_finding_kind first, ht_finding_kind last)
{
    for (size_t i = 0; i < findings->count; i++)
        if (findings->items[i].kind >= first && findings->items[i].kind <= last)
            return true;
    return false;
}
