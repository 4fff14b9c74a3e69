#include "tools/output/findings.h"

#include "core/launch/outside_malloc.h"
#include "tools/output/leaks.h"
#include "tools/output/reachability.h"
#include "tools/output/rss_parts.h"
#include "tools/output/stack.h"
#include "tools/support/terminal.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>

typedef struct {
    ht_sentences words;
    const ht_finding *finding;
    const ht_evidence *evidence;
    const ht_report *report;
    const char *input;
    bool breaks_line;
} speaker;

/* Takes over the text. */
static void add_phrase(speaker *self, char *text, bool is_code)
{
    *HT_PUSH(self->words) = (ht_phrase){text, is_code, self->breaks_line};
    self->breaks_line = false;
}

static HT_PRINTF(2, 3) void say(speaker *self, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    add_phrase(self, ht_vformat(format, values), false);
    va_end(values);
}

/* Says nothing if the stack is not known. */
static void say_site(speaker *self, const char *before, uint32_t stack)
{
    if (stack < HT_FIRST_FRAME)
        return;
    say(self, "%s", before);
    add_phrase(self, ht_site_text(self->report->pass->namer, stack), true);
}

static void say_next(speaker *self, const char *command)
{
    say(self, " Next: ");
    add_phrase(self, ht_format("heaptrace %s %s", command, self->input), true);
}

static void tell_failed_call(speaker *self)
{
    const ht_summary *summary = &self->report->summary;
    const ht_failed_site *site = &summary->failures.items[self->finding->item];
    say(self, "%s %s %s%s failed", ht_op_name(site->op), site->op == HT_REALLOC ? "to" : "of",
        site->calls > 1 ? "up to " : "", ht_bytes(site->size).text);
    if (site->stack >= HT_FIRST_FRAME) {
        say(self, " in ");
        add_phrase(self, ht_site_and_callers_text(self->report->pass->namer, self->finding->stack), true);
    }
    if (site->calls > 1)
        say(self, ", %s times", ht_count(site->calls).text);
    say(self, ", %sat event %s.", site->calls > 1 ? "first " : "", ht_count(site->event).text);
}

static void tell_no_room(speaker *self)
{
    uint64_t failures = self->finding->amount.value;
    say(self, "%s call%s did not fit the simulated heap, starting with call %s.", ht_count(failures).text,
        ht_plural(failures), ht_count(self->evidence->replay->figures.first_failure).text);
}

static void tell_lost(speaker *self)
{
    enum { SITES_TOLD = 3 };
    const ht_reachability *scans = &self->report->reachability;
    uint64_t blocks = scans->lost.blocks.value + scans->indirect.blocks.value;
    say(self, "The scan found %s lost in %s block%s, which the program can no longer reach.",
        ht_size_label(self->finding->amount).text, ht_count(blocks).text, ht_plural(blocks));
    for (size_t i = 0; i < ht_min(scans->lost_sites.count, SITES_TOLD) && self->report->has_stacks; i++) {
        const ht_lost_site *site = &scans->lost_sites.items[i];
        self->breaks_line = true;
        add_phrase(self, ht_site_and_callers_text(self->report->pass->namer, site->stack), true);
        say(self, " allocated %s of that.",
            ht_bytes(site->lost.bytes.value + site->indirect.bytes.value).text);
    }
    if (scans->lost_sites.count > SITES_TOLD)
        say(self, " heaptrace leaks lists %s more.", ht_count(scans->lost_sites.count - SITES_TOLD).text);
}

static void tell_growth(speaker *self)
{
    if (self->report->growth.confidence == HT_GROWTH_UNSETTLED)
        say(self, "The trace is too short to tell a cache that is still filling from a leak.");
}

static void tell_rss_growth(speaker *self)
{
    const ht_pass *pass = self->report->pass;
    ht_rss_growth growth = self->report->growth.rss;
    const char *name = ht_memory_kind_name(growth.kind);
    say(self, "%c%s keeps growing by %s. It has gained %s, more than malloc's new blocks explain.",
        toupper(*name), name + 1, ht_rss_rate(growth).text, ht_bytes(growth.gained_bytes).text);
    self->breaks_line = true;
    const ht_location *site = ht_namer_site(pass->namer, self->finding->stack);
    if (site && site->module && ht_path_is_cpython(site->module) && growth.kind != HT_SHARED_MEMORY) {
        say(self, "%s.", HT_CPYTHON_ADVICE);
    } else if (site) {
        say(self, "Most of it was mapped by ");
        add_phrase(self, ht_site_and_callers_text(pass->namer, self->finding->stack), true);
    } else if (growth.kind == HT_SHARED_MEMORY || growth.kind == HT_HUGETLB) {
        say(self,
            "That may be new mappings, or more pages of one that has a fixed size; pmap -x PID lists them.");
    } else if (growth.may_be_old_blocks) {
        say(self, "The live blocks are as large as RSS, so their pages may only now be touched for the first "
                  "time.");
    } else {
        say(self, "That may be mappings, the stacks of threads, free pages, or older blocks that are only "
                  "now touched.");
    }
}

static void tell_lead(speaker *self)
{
    const ht_growth *growth = &self->report->growth;
    if (growth->sampled)
        say(self, "The sample is too thin to tell what keeps growing.");
    else
        say(self,
            "The heap was still rising as the %s ended, but too briefly or unevenly to tell a leak from a "
            "cache.",
            growth->pause_ms ? "load" : "trace");
    self->breaks_line = true;
    say(self, "A gain of %s points to ", ht_size_label(self->finding->amount).text);
    add_phrase(self, ht_site_and_callers_text(self->report->pass->namer, self->finding->stack), true);
    self->breaks_line = true;
    say(self, "To be sure, record for longer%s.",
        growth->sampled ? ", or with a smaller --sample" : " under a steady load");
}

static void tell_rss(speaker *self)
{
    const ht_rss_parts *rss = self->evidence->rss;
    char *command = ht_rss_next_command(rss, self->report->pass->catalog);
    say(self, "Live blocks are only %s of %s. %s", ht_bytes(rss->bytes[HT_RSS_LIVE]).text,
        ht_bytes(rss->rss_bytes).text, ht_rss_advice_text(rss));
    say_next(self, command);
    free(command);
}

static void tell_pinning(speaker *self)
{
    const ht_frag *frag = self->evidence->frag;
    say(self, "At worst, live blocks pinned %s, or %s of the pages in use.",
        ht_bytes(frag->use.pinned_bytes).text,
        ht_share_label(frag->use.pinned_bytes, frag->use.page_bytes).text);
    if (!ht_frag_has_stacks(frag))
        return;
    if (!frag->findings.count)
        say(self, " Moving a few sites elsewhere would release little of it.");
    for (size_t i = 0; i < frag->findings.count; i++) {
        const ht_pool_advice *advice = &frag->findings.items[i];
        self->breaks_line = true;
        for (size_t site = 0; site < advice->site_count; site++)
            say_site(self,
                     !site                           ? ""
                     : site + 1 < advice->site_count ? ", "
                                                     : " and ",
                     frag->sites.items[advice->first_site + site].stack);
        say(self, "%s pinned %s with %s of live blocks. %s would release %s.",
            advice->site_count > 1 ? " shared their pages, and" : "", ht_bytes(advice->pinned_bytes).text,
            ht_bytes(advice->live_bytes).text, ht_pool_advice_text(advice),
            ht_bytes(advice->releasable_bytes).text);
    }
}

static void tell_turnover(speaker *self)
{
    say(self, "%s of new blocks took the place of older ones", ht_size_label(self->finding->amount).text);
    say_site(self, self->report->growth.turnover.count > 1 ? ", the largest part in " : " in ",
             self->finding->stack);
    say(self, ". That is not counted as growth.");
}

static void tell_uncounted(speaker *self)
{
    say(self, "The heap gained %s", ht_size_label(self->finding->amount).text);
    say_site(self, ", above all in ", self->finding->stack);
    say(self, self->finding->kind == HT_FOUND_START_UP ? ", during what is taken for the start-up."
                                                       : ", and then stopped rising.");
    self->breaks_line = true;
    say(self, "That is not counted as growth. If it stopped only because a load did, ask again under a "
              "longer load.");
}

static void tell_negligible(speaker *self)
{
    size_t count = self->report->growth.negligible.count;
    say(self, "%s site%s gained only %s, which is negligible in this heap", ht_count(count).text,
        ht_plural(count), ht_size_label(self->finding->amount).text);
    say_site(self, count > 1 ? ". The largest gain is in " : ": ", self->finding->stack);
    say(self, ".");
}

static void tell_brief_processes(speaker *self)
{
    const ht_process_report *grower = self->report->brief_grower;
    size_t count = self->report->brief_processes;
    say(self, "Growth leaves out %s process%s that ran or allocated only briefly.", ht_count(count).text,
        count > 1 ? "es" : "");
    if (grower)
        say(self, " %s (%s) gained %s%s.", grower->member->path, grower->member->program,
            ht_size_label(self->finding->amount).text, count > 1 ? ", the most of those" : "");
}

static void tell_temporaries(speaker *self)
{
    const ht_figure *totals = self->report->summary.totals.of;
    say(self, "%s of the blocks were freed by their thread's very next call.",
        ht_share_label(totals[HT_TEMPORARY].value, totals[HT_ALLOCATIONS].value).text);
    say_site(self, " ", self->finding->stack);
    if (self->finding->stack >= HT_FIRST_FRAME)
        say(self, " made %s of them.", ht_count_label(self->finding->amount).text);
}

static void tell_better_policy(speaker *self)
{
    const ht_policy_comparison *policies = self->evidence->policies;
    say(self, "Under the policy “%s” ", ht_policy_name(policies->results.items[policies->best].heap.policy));
    if (self->finding->amount.value)
        say(self, "the simulated heap would need %s less.", ht_size_label(self->finding->amount).text);
    else
        say(self, "every call would fit.");
}

static const struct {
    const char *topic;
    void (*tell)(speaker *self);
    ht_style style;
} kinds[HT_FINDING_KINDS] = {
    [HT_FOUND_FAILED_CALL] = {"Failed", tell_failed_call, HT_BAD},
    [HT_FOUND_NO_ROOM] = {"Failures", tell_no_room, HT_BAD},
    [HT_FOUND_LOST] = {"Lost", tell_lost, HT_BAD},
    [HT_FOUND_GROWTH] = {"Growing", tell_growth, HT_PLAIN},
    [HT_FOUND_RSS_GROWTH] = {"RSS grows", tell_rss_growth, HT_BOLD},
    [HT_FOUND_LEAD] = {"May grow", tell_lead, HT_BOLD},
    [HT_FOUND_RSS] = {"RSS", tell_rss, HT_PLAIN},
    [HT_FOUND_PINNING] = {"Pages", tell_pinning, HT_PLAIN},
    [HT_FOUND_TURNOVER] = {"Turnover", tell_turnover, HT_PLAIN},
    [HT_FOUND_START_UP] = {"Start-up", tell_uncounted, HT_PLAIN},
    [HT_FOUND_BRIEF_GROWER] = {"Left out", tell_brief_processes, HT_PLAIN},
    [HT_FOUND_LEVELLED] = {"Levelled off", tell_uncounted, HT_PLAIN},
    [HT_FOUND_NEGLIGIBLE] = {"Negligible", tell_negligible, HT_DIM},
    [HT_FOUND_BRIEF_PROCESSES] = {"Left out", tell_brief_processes, HT_DIM},
    [HT_FOUND_TEMPORARIES] = {"Temporaries", tell_temporaries, HT_PLAIN},
    [HT_FOUND_BETTER_POLICY] = {"Policy", tell_better_policy, HT_PLAIN},
};

const char *ht_finding_topic(ht_finding_kind kind)
{
    return kinds[kind].topic;
}

ht_sentences ht_finding_words(const ht_findings *findings, const ht_finding *finding, const char *input)
{
    speaker self = {.finding = finding,
                    .evidence = &findings->evidence,
                    .report = findings->evidence.report,
                    .input = input};
    kinds[finding->kind].tell(&self);
    return self.words;
}

void ht_sentences_release(ht_sentences *words)
{
    for (size_t i = 0; i < words->count; i++)
        free(words->items[i].text);
    free(words->items);
}

void ht_print_findings(FILE *out, const ht_findings *findings, ht_finding_kind first, ht_finding_kind last,
                       size_t top, bool details)
{
    const ht_report *report = findings->evidence.report;
    for (const ht_finding *own = findings->items; own && own < findings->items + findings->count; own++) {
        if (own->kind < first || own->kind > last)
            continue;
        if (own->kind == HT_FOUND_LOST) {
            ht_print_lost(out, &report->reachability, report->pass->namer, top);
        } else if (own->kind == HT_FOUND_GROWTH) {
            ht_print_growth(out, &report->growth, report->pass->namer, top,
                            details ? &report->reachability : NULL);
        } else {
            ht_sentences words = ht_finding_words(findings, own, "");
            for (size_t i = 0; i < words.count; i++)
                ht_print(out, kinds[own->kind].style, !i || words.items[i].starts_line ? "\n%s" : "%s",
                         words.items[i].text);
            putc('\n', out);
            ht_sentences_release(&words);
        }
    }
}
