#include "tools/output/report/report.h"

#include <stdlib.h>

#include "tools/output/findings.h"
#include "tools/output/leaks.h"
#include "tools/output/reachability.h"
#include "tools/output/report/ranking.h"
#include "tools/support/terminal.h"

enum { OFFENDERS_SHOWN = 10 };

static void print_offenders(FILE *out, const ht_budget *budget, size_t top)
{
    size_t count = budget->offenders.count, shown = ht_shown(count, top);
    for (size_t i = 0; i < shown; i++) {
        const ht_run_member *member = budget->offenders.items[i].process->member;
        ht_print(out, HT_PLAIN, "      %11s  in %s (pid %u, %s)\n",
                 ht_measure_label(budget->measure, budget->offenders.items[i].actual).text, member->program,
                 member->pid, member->path);
    }
    if (shown < count)
        ht_print(out, HT_DIM, "      and %s more processes; --top 0 shows all\n",
                 ht_count(count - shown).text);
}

static void print_budget(FILE *out, const ht_budget *budget)
{
    uint64_t actual = budget->actual.value, error = ht_standard_error_of(budget->actual);
    ht_print(out, budget->passed ? HT_GOOD : HT_BAD, "%-4s", budget->passed ? "ok" : "FAIL");
    ht_print(out, HT_PLAIN, "  %-11s  %s, limit %s", budget->name,
             ht_measure_label(budget->measure, budget->actual).text,
             ht_measure_label(budget->measure, ht_exact(budget->limit)).text);
    if (error && ht_distance(actual, budget->limit) <= 2 * error)
        ht_print(out, HT_PLAIN, ": within two errors of the limit");
    else if (!error && actual > budget->limit) /* exact, since the two labels may round to the same */
        ht_print(out, HT_PLAIN, ": over by %s%s", ht_count(actual - budget->limit).text,
                 ht_measures[budget->measure].is_bytes ? " B" : "");
    putc('\n', out);
}

static void print_notes(FILE *out, const ht_check_result *check, const ht_report *report)
{
    const ht_catalog *catalog = report->pass->catalog;
    if (check->failures)
        ht_print(out, HT_PLAIN,
                 "      %s call%s did not fit the simulated heap; heaptrace replay tells why\n",
                 ht_count(check->failures).text, ht_plural(check->failures));
    if (report->pass->sample_bytes)
        ht_print(
            out, HT_PLAIN,
            "      this judged an estimate from a sample, which can miss a whole site of up to about %s\n",
            ht_bytes(ht_most_behind(0, report->pass->sample_bytes)).text);
    if (report->pass->sample_bytes && check->budgets[HT_MAX_PEAK].given)
        ht_print(out, HT_PLAIN,
                 "      a sampled peak reads high if the heap stays level while its blocks turn over\n");
    if (!check->complete) {
        ht_print(out, HT_BAD, "FAIL");
        ht_print(out, HT_PLAIN, "  the trace is incomplete%s, so the true figures may be higher\n",
                 catalog->running ? ": its program is still running" : "");
    }
    if (!check->budgets[HT_MAX_LEAKED].given)
        return;
    char *apart = ht_set_apart_text(&report->leaks);
    if (*apart)
        ht_print(out, HT_DIM, "Not counted as leaked: %s\n", apart);
    free(apart);
}

static void print_culprits(FILE *out, const ht_check_result *check, const ht_report *report)
{
    unsigned measures_shown = 0;
    for (ht_budget_kind kind = 0; kind < HT_MAX_GROWTH; kind++) {
        ht_measure measure = check->budgets[kind].measure;
        if (check->budgets[kind].passed || measures_shown & 1U << measure)
            continue;
        if (!report->has_stacks) {
            ht_print(out, HT_PLAIN, "This %s has no call stacks, so no site can be named or set apart.\n",
                     report->pass->catalog->kind);
            return;
        }
        measures_shown |= 1U << measure;
        ht_print_ranking(out, &check->budgets[kind].culprits, report->pass);
    }
}

static void print_image_count(FILE *out, const ht_check_result *check)
{
    size_t images = check->report.processes.count, scans = check->report.reachability.scans, budgets = 0;
    for (ht_budget_kind kind = 0; kind < HT_BUDGET_COUNT; kind++)
        budgets += check->budgets[kind].given;
    if (!check->budgets[HT_MAX_LOST].given || scans == images)
        ht_print(out, HT_DIM, "%s process image%s checked, each by itself\n", ht_count(images).text,
                 ht_plural(images));
    else if (budgets == 1)
        ht_print(out, HT_DIM, "%s of %s process images checked, each by itself; the rest have no scan\n",
                 ht_count(scans).text, ht_count(images).text);
    else
        ht_print(out, HT_DIM, "%s process images checked, each by itself, but only %s for lost blocks\n",
                 ht_count(images).text, ht_count(scans).text);
}

void ht_print_check(FILE *out, const ht_check_result *check, const ht_listing *listing)
{
    const ht_report *report = &check->report;
    ht_print_selection(out, report->pass);
    for (ht_budget_kind kind = 0; kind < HT_BUDGET_COUNT; kind++) {
        if (check->budgets[kind].given)
            print_budget(out, &check->budgets[kind]);
        if (report->pass->merge)
            print_offenders(out, &check->budgets[kind], ht_listing_top(listing, OFFENDERS_SHOWN));
    }
    if (report->pass->merge)
        print_image_count(out, check);
    print_notes(out, check, report);
    if (check->budgets[HT_MAX_LOST].given)
        ht_print_scan_totals(out, &report->reachability);
    ht_print_lost(out, &check->lost_by_offenders, report->pass->namer,
                  ht_listing_top(listing, HT_CULPRITS_SHOWN));
    ht_print_growth(out, &check->growth_of_worst, report->pass->namer,
                    ht_listing_top(listing, HT_CULPRITS_SHOWN), &report->reachability);
    if (check->budgets[HT_MAX_GROWTH].given) {
        ht_findings findings = ht_findings_of((ht_evidence){.report = report});
        ht_print_findings(out, &findings, HT_FOUND_RSS_GROWTH,
                          check->budgets[HT_MAX_GROWTH].passed ? HT_FOUND_LEVELLED : HT_FOUND_NEGLIGIBLE, 0,
                          false);
        free(findings.items);
    }
    print_culprits(out, check, report);
    ht_print_suppressions(out, &report->sorter.suppressions);
}

static void json_budget(ht_json *json, const ht_check_result *check, ht_budget_kind kind,
                        const ht_listing *listing)
{
    const ht_report *report = &check->report;
    const ht_budget *budget = &check->budgets[kind];
    ht_json_object(json, NULL);
    ht_json_string(json, "name", budget->name);
    ht_json_uint(json, "limit", budget->limit);
    ht_json_uint(json, "actual", budget->actual.value);
    ht_json_uint(json, "actual_error", ht_standard_error_of(budget->actual));
    ht_json_bool(json, "passed", budget->passed);
    if (report->pass->merge) {
        ht_json_array(json, "processes");
        for (size_t i = 0; i < budget->offenders.count; i++) {
            ht_json_object(json, NULL);
            ht_json_member(json, budget->offenders.items[i].process->member);
            ht_json_uint(json, "actual", budget->offenders.items[i].actual.value);
            ht_json_end_object(json);
        }
        ht_json_end_array(json);
    }
    if (kind == HT_MAX_LOST || kind == HT_MAX_GROWTH)
        ht_json_verdicts(json, report,
                         kind == HT_MAX_LOST ? &check->lost_by_offenders : &(ht_reachability){0},
                         kind == HT_MAX_GROWTH ? &check->growth_of_worst : &(ht_growth){0},
                         ht_listing_top(listing, HT_CULPRITS_SHOWN));
    else
        ht_json_sites(json, &budget->culprits, report->pass->namer);
    ht_json_end_object(json);
}

void ht_json_check(ht_json *json, const ht_check_result *check, const ht_listing *listing)
{
    const ht_report *report = &check->report;
    ht_json_answer(json, report->pass);
    ht_json_bool(json, "passed", check->passed);
    ht_json_bool(json, "clean_exit", report->pass->catalog->clean_exit);
    ht_json_uint(json, "live_bytes", report->summary.totals.of[HT_LIVE_BYTES].value);
    ht_json_uint(json, "leaked_bytes", report->leaks.leaked.bytes.value);
    ht_json_set_apart(json, report);
    if (check->budgets[HT_MAX_FOOTPRINT].given)
        ht_json_uint(json, "failures", check->failures);
    ht_json_processes(json, report);
    ht_json_array(json, "budgets");
    for (ht_budget_kind kind = 0; kind < HT_BUDGET_COUNT; kind++)
        if (check->budgets[kind].given)
            json_budget(json, check, kind, listing);
    ht_json_end_array(json);
    ht_json_end_object(json);
}
