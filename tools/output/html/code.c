#include "tools/output/html/writer.h"

#include "tools/analysis/sites/names.h"
#include "tools/output/answer.h"
#include "tools/output/findings.h"
#include "tools/output/leaks.h"
#include "tools/output/report/report.h"
#include "tools/output/stack.h"
#include "tools/support/terminal.h"

enum { MOST_LOCATIONS = 256, MOST_GROWING = 5, NOTE_WIDTH = 200 };

static char *full_location(const ht_location *location)
{
    const char *inlined = location->inlined ? ", inlined" : "";
    if (location->file)
        return ht_format("%s (%s:%u%s)", location->function, ht_base_name(location->file), location->line,
                         inlined);
    if (location->module && location->named)
        return ht_format("%s (%s%s)", location->function, ht_base_name(location->module), inlined);
    return ht_copy(location->function);
}

static void write_stack(ht_html_writer *writer, uint32_t place)
{
    ht_json *json = &writer->json;
    const ht_tally *tally = writer->page->report.tally;
    ht_figures figures = ht_stacks_figures((ht_stacks){tally, &place, 1});
    ht_json_object(json, NULL);
    ht_html_figures(writer, &figures, HT_BIT(HT_PEAK_BYTES) | HT_BIT(HT_LIVE_BYTES) | HT_BIT(HT_CALLS));
    ht_json_array(json, "frames");
    ht_walk walk =
        ht_walk_stack(writer->page->report.pass->namer, ht_tally_stack(tally, place), HT_USER_LINES);
    const ht_location *location;
    for (unsigned count = 0; (location = ht_walk_next(&walk)) && count < MOST_LOCATIONS; count++)
        ht_html_own_name(writer, NULL, full_location(location));
    if (location || walk.next_frame != HT_STACK_ENTRY)
        ht_html_name(writer, NULL, "(further callers are missing)");
    ht_json_end_array(json);
    ht_json_end_object(json);
}

static void write_source(ht_html_writer *writer, const ht_location *location)
{
    ht_source_excerpt excerpt = ht_namer_source(writer->page->report.pass->namer, location);
    if (!excerpt.count && !excerpt.problem)
        return;
    ht_json *json = &writer->json;
    ht_json_object(json, "source");
    ht_json_uint(json, "line", location->line);
    ht_json_uint(json, "first_line", excerpt.first_line);
    ht_html_name(writer, "problem", excerpt.problem);
    ht_json_array(json, "lines");
    for (uint32_t i = 0; i < excerpt.count; i++)
        ht_html_name(writer, NULL, excerpt.lines[i]);
    ht_json_end_array(json);
    ht_json_end_object(json);
}

static void write_site(ht_html_writer *writer, const ht_site *site, const ht_site_details *details)
{
    ht_json *json = &writer->json;
    ht_namer *namer = writer->page->report.pass->namer;
    ht_figures figures = ht_stacks_figures(site->stacks);
    ht_json_object(json, NULL);
    ht_html_own_name(writer, "title", ht_site_text(namer, site->stack));
    write_source(writer, ht_namer_site(namer, site->stack));
    ht_json_array(json, "callers");
    for (uint32_t i = 0; i < details->caller_count; i++)
        ht_html_name(writer, NULL, ht_namer_short_name(namer, details->callers[i]));
    ht_json_end_array(json);
    ht_json_bool(json, "callers_differ", details->callers_differ);
    ht_html_figures(writer, &figures, ht_measures_shown_in(HT_IN_SITES | HT_IN_PAGE));
    ht_json_uint(json, "stack_count", site->stacks.count);
    ht_json_array(json, "stacks");
    for (size_t i = 0; i < ht_min(site->stacks.count, HT_HEAVIEST_STACKS); i++)
        write_stack(writer, details->heaviest[i]);
    ht_json_end_array(json);
    ht_json_end_object(json);
}

/* A measure that an analysis adds gets a column only if some site has any of it. */
static void write_columns(ht_json *json, const ht_report *report)
{
    ht_json_array(json, "columns");
    for (ht_measure measure = 0; measure < HT_MEASURE_COUNT; measure++) {
        const ht_measure_info *info = &ht_measures[measure];
        if (!(info->shown_in & (report->pass->sample_bytes ? HT_IN_SAMPLED_PAGE : HT_IN_EXACT_PAGE)) ||
            (measure < HT_PEAK_BYTES && !ht_stacks_sum(ht_all_stacks(report->tally), measure).value))
            continue;
        ht_json_object(json, NULL);
        ht_json_string(json, "key", info->key);
        ht_json_string(json, "heading", info->heading);
        ht_json_string(json, "unit", info->is_bytes ? "bytes" : "count");
        ht_json_string(json, "help", info->help ? info->help : "");
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

static void write_site_of(ht_html_writer *writer, const char *key, uint32_t stack)
{
    ht_html_site(writer, key, ht_site_place(&writer->page->sites, stack));
}

static void write_pinning(ht_html_writer *writer, uint64_t live, uint64_t pinned, uint64_t releasable)
{
    ht_json_uint(&writer->json, "live_bytes", live);
    ht_json_uint(&writer->json, "pinned_bytes", pinned);
    ht_json_uint(&writer->json, "releasable_bytes", releasable);
}

static void write_pinners(ht_html_writer *writer, const ht_frag *frag)
{
    ht_json *json = &writer->json;
    ht_json_uint(json, "site_count", frag->sites.count);
    ht_json_array(json, "sites");
    for (size_t i = 0; i < frag->sites.count; i++) {
        const ht_pinning_site *site = &frag->sites.items[i];
        if (ht_site_place(&writer->page->sites, site->stack) >= writer->limits.sites)
            break;
        ht_json_object(json, NULL);
        write_site_of(writer, "site", site->stack);
        write_pinning(writer, site->live_bytes, site->pinned_bytes, site->releasable_bytes);
        if (site->previous_bytes)
            write_site_of(writer, "previous", site->previous_stack);
        else
            ht_json_null(json, "previous");
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

static void write_frag(ht_html_writer *writer, const ht_frag *frag)
{
    ht_json *json = &writer->json;
    ht_json_object(json, "frag");
    ht_json_uint(json, "event", frag->event);
    ht_json_uint(json, "page_bytes", frag->use.page_bytes);
    ht_json_uint(json, "live_bytes", frag->use.live_bytes);
    ht_json_uint(json, "padding_bytes", frag->use.padding_bytes);
    ht_json_uint(json, "pinned_bytes", frag->use.pinned_bytes);
    ht_json_bool(json, "matters", ht_frag_matters(frag));
    ht_json_bool(json, "in_shutdown", frag->in_shutdown);
    ht_json_bool(json, "before_shutdown", frag->before_shutdown);
    write_pinners(writer, frag);
    ht_json_end_object(json);
}

/* The first of them are the measures. */
enum { PARENT = HT_FLAME_MEASURES, FUNCTION, LABEL, MODULE, STANDARD, FLAME_COLUMNS };

static void write_flame_value(ht_html_writer *writer, const ht_flame_node *node, unsigned column)
{
    const ht_location *location = node->location;
    if (column < HT_FLAME_MEASURES)
        ht_json_uint(&writer->json, NULL, node->amounts[column].value);
    else if (column == PARENT)
        ht_json_uint(&writer->json, NULL, node->parent);
    else if (column == STANDARD)
        ht_json_uint(&writer->json, NULL, node->is_standard);
    else if (column == LABEL && location->named)
        ht_html_name(writer, NULL, ht_namer_short_name(writer->page->report.pass->namer, location));
    else if (column == MODULE)
        ht_html_name(writer, NULL, location->module ? ht_base_name(location->module) : NULL);
    else
        ht_html_name(writer, NULL, location->function);
}

static void write_flame(ht_html_writer *writer, const ht_flame *flame)
{
    static const char *const keys[] = {"parent", "function", "label", "module", "standard"};
    ht_json *json = &writer->json;
    ht_json_object(json, "flame");
    ht_json_uint(json, "node_count", flame->count);
    for (unsigned column = 0; column < FLAME_COLUMNS; column++) {
        ht_json_array(json,
                      column < PARENT ? ht_measures[ht_flame_measures[column]].key : keys[column - PARENT]);
        for (uint32_t node = 0; node < writer->limits.flame_nodes; node++)
            write_flame_value(writer, &flame->items[node], column);
        ht_json_end_array(json);
    }
    if (writer->page->report.pass->sample_bytes) {
        ht_json_object(json, "errors");
        for (unsigned measure = 0; measure < HT_FLAME_MEASURES; measure++) {
            ht_json_array(json, ht_measures[ht_flame_measures[measure]].key);
            for (uint32_t node = 0; node < writer->limits.flame_nodes; node++)
                ht_json_uint(json, NULL, ht_standard_error_of(flame->items[node].amounts[measure]));
            ht_json_end_array(json);
        }
        ht_json_end_object(json);
    }
    ht_json_end_object(json);
}

static void write_growth(ht_html_writer *writer, const ht_growth *growth)
{
    ht_json *json = &writer->json;
    ht_json_string(json, "rss_growth_rate", ht_rss_rate(growth->rss).text);
    ht_json_uint(json, "rss_growth_bytes", growth->rss.gained_bytes);
    ht_growth_figures sum = {0};
    for (size_t i = 0; i < growth->functions.count; i++) {
        sum.rate += growth->functions.items[i].figures.rate;
        sum.rate_variance += growth->functions.items[i].figures.rate_variance;
    }
    ht_json_string(json, "growth_rate", ht_rate_within(growth, &sum).text);
    ht_html_figures(writer, &(ht_figures){.of[HT_GROWTH_BYTES] = growth->gained}, HT_BIT(HT_GROWTH_BYTES));
    ht_json_uint(json, "growing_count", growth->functions.count);
    ht_json_array(json, "growing");
    for (size_t i = 0; i < ht_min(growth->functions.count, MOST_GROWING); i++) {
        const ht_growing_function *function = &growth->functions.items[i];
        ht_json_object(json, NULL);
        ht_html_own_name(writer, "title", ht_growing_text(writer->page->report.pass->namer, function));
        write_source(writer, function->where);
        ht_json_string(json, "rate", ht_rate_within(growth, &function->figures).text);
        ht_html_figures(writer, &(ht_figures){.of[HT_GROWTH_BYTES] = function->figures.gained},
                        HT_BIT(HT_GROWTH_BYTES));
        ht_json_array(json, "curve");
        for (size_t point = 0; point < HT_CURVE_POINTS; point++)
            ht_json_uint(json, NULL, function->figures.curve[point]);
        ht_json_end_array(json);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

static void write_findings(ht_html_writer *writer, const ht_findings *findings)
{
    ht_json *json = &writer->json;
    char *input = ht_shell_word(ht_base_name(writer->page->report.pass->name));
    ht_json_array(json, "findings");
    for (const ht_finding *own = findings->items; own && own < findings->items + findings->count; own++) {
        ht_sentences words = ht_finding_words(findings, own, input);
        ht_json_object(json, NULL);
        ht_json_string(json, "topic", ht_finding_topic(own->kind));
        ht_json_bool(json, "is_problem", own->kind < HT_FOUND_TURNOVER);
        ht_json_array(json, "phrases");
        for (size_t i = 0; i < words.count; i++) {
            ht_json_object(json, NULL);
            ht_html_name(writer, "text", words.items[i].text);
            ht_json_bool(json, "is_code", words.items[i].is_code);
            ht_json_bool(json, "starts_line", words.items[i].starts_line);
            ht_json_end_object(json);
        }
        ht_json_end_array(json);
        ht_json_end_object(json);
        ht_sentences_release(&words);
    }
    ht_json_end_array(json);
    const ht_reachability *scans = &writer->page->report.reachability;
    ht_json_uint_or_null(json, "lost_bytes", scans->scans,
                         scans->lost.bytes.value + scans->indirect.bytes.value);
    free(input);
}

/* The page lists sites of any size, but hints only at the modules of large ones. */
static void write_name_notes(ht_html_writer *writer)
{
    const ht_report *report = &writer->page->report;
    const ht_sites *sites = &writer->page->sites.sites;
    ht_namer *namer = report->pass->namer;
    ht_namer_forget_shown(namer);
    for (const ht_site *site = sites->items; site && site < sites->items + sites->count; site++)
        for (size_t i = 0; i < HT_OVERVIEW_MEASURES; i++)
            if (ht_stacks_sum(site->stacks, ht_sort_measures[i]).value >
                report->summary.totals.of[ht_sort_measures[i]].value / 100)
                ht_namer_note_shown(namer, ht_namer_site(namer, site->stack));
    ht_json_array(&writer->json, "name_notes");
    ht_html_own_name(writer, NULL, ht_passed_over_text(namer, NOTE_WIDTH));
    ht_html_own_name(writer, NULL, ht_symbol_hints_text(namer));
    ht_json_end_array(&writer->json);
}

void ht_html_code(ht_html_writer *writer)
{
    const ht_html_data *page = writer->page;
    ht_json *json = &writer->json;
    ht_json_bool(json, "has_stacks", page->report.has_stacks);
    ht_json_uint(json, "stack_count", ht_tally_stack_count(page->report.tally));
    ht_json_uint(json, "site_count", page->sites.sites.count);
    ht_json_array(json, "sites");
    for (uint32_t place = 0; place < writer->limits.sites; place++)
        write_site(writer, &page->sites.sites.items[page->sites.order[place]],
                   &page->sites.details[page->sites.order[place]]);
    ht_json_end_array(json);
    write_columns(json, &page->report);
    write_name_notes(writer);
    if (page->has_frag)
        write_frag(writer, &page->frag);
    else
        ht_json_null(json, "frag");
    write_growth(writer, &page->report.growth);
    write_findings(writer, &page->findings);
    write_flame(writer, &page->flame);
}
