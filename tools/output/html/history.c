#include "tools/output/html/writer.h"

#include "tools/output/report/report.h"

#include <inttypes.h>
#include <stdlib.h>

enum { LONGEST_NODE_LIST = 1800, DIGIT_BITS = 6, LARGEST_DIGIT = 63, CELL_DIGITS = 5 };

static void write_nodes(ht_json *json, const ht_heap_state *snapshot)
{
    char list[LONGEST_NODE_LIST];
    ht_text text = ht_text_in(list, sizeof list);
    if (snapshot->has_nodes)
        ht_view_print(HT_VIEW_LIST, &snapshot->nodes, &text);
    ht_json_string(json, "nodes", snapshot->has_nodes && !text.truncated ? list : NULL);
}

static void write_holders(ht_html_writer *writer, const char *key, const ht_holder holders[HT_HOLDERS],
                          bool are_threads)
{
    ht_json *json = &writer->json;
    ht_json_array(json, key);
    for (size_t i = 0; i < HT_HOLDERS && holders[i].live.value; i++) {
        ht_json_array(json, NULL);
        if (are_threads) {
            uint32_t place = ht_html_data_thread_place(writer->page, holders[i].owner);
            ht_json_int(json, NULL, place < writer->limits.threads ? (int64_t)place : -1);
        } else {
            ht_html_site(writer, NULL, writer->page->sites.places[holders[i].owner]);
        }
        ht_json_uint(json, NULL, holders[i].live.value);
        if (holders[i].live.variance >= 1)
            ht_json_uint(json, NULL, ht_standard_error_of(holders[i].live));
        ht_json_end_array(json);
    }
    ht_json_end_array(json);
}

static void write_moment(ht_html_writer *writer, const ht_timeline_point *point,
                         const ht_heap_state *snapshot)
{
    ht_json *json = &writer->json;
    ht_json_object(json, NULL);
    ht_json_uint(json, "event", point->event);
    ht_json_uint(json, "time_ms", point->time_ms);

    ht_json_uint(json, "most_live_bytes", point->most_live_bytes);
    ht_figures live = {.of = {[HT_LIVE_BYTES] = {point->live_bytes, snapshot->live.bytes.variance},
                              [HT_LIVE_BLOCKS] = snapshot->live.blocks}};
    ht_html_figures(writer, &live, HT_BIT(HT_LIVE_BYTES) | HT_BIT(HT_LIVE_BLOCKS));
    ht_json_uint(json, "pinned_bytes", point->pinned_bytes);
    ht_json_uint(json, "most_pinned_bytes", point->most_pinned_bytes);
    ht_json_uint(json, "rss", point->rss_bytes);
    ht_json_uint(json, "rss_event", point->rss_event);
    ht_json_uint(json, "footprint", snapshot->figures.footprint);
    ht_json_uint(json, "holes", snapshot->figures.holes);
    ht_json_uint(json, "largest_hole", snapshot->figures.largest_hole);
    write_holders(writer, "holders", snapshot->sites, false);
    write_holders(writer, "thread_holders", snapshot->threads, true);
    write_nodes(json, snapshot);
    ht_json_end_object(json);
}

static uint32_t owner_code(uint32_t place, uint32_t listed)
{
    return place < listed ? place + 1 : 0;
}

static uint32_t cell_code(const ht_html_writer *writer, ht_cell cell)
{
    if (cell.fill == 0)
        return 0;
    uint32_t site = owner_code(writer->page->sites.places[cell.site], writer->limits.sites);
    uint32_t thread =
        owner_code(ht_html_data_thread_place(writer->page, cell.thread), writer->limits.threads);
    return (uint32_t)cell.fill << 4 * DIGIT_BITS | site << 2 * DIGIT_BITS | thread;
}

/* script/cells.js decodes this, and says how. The caller frees it. */
static char *encode_cells(const ht_html_writer *writer, const ht_heap_map *map)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
    char *text = ht_alloc(map->cells.count * CELL_DIGITS + 1, 1), *end = text;
    uint32_t previous = UINT32_MAX, repeats = 0;
    for (uint32_t row = 0; row < map->rows; row++) {
        for (size_t at = row; at < map->cells.count; at += map->rows) {
            uint32_t code = cell_code(writer, map->cells.items[at]);
            if (code != previous) {
                for (int digit = CELL_DIGITS - 1; digit >= 0; digit--)
                    *end++ = digits[code >> digit * DIGIT_BITS & LARGEST_DIGIT];
                previous = code;
                repeats = 0;
            } else if (repeats == 0 || repeats == LARGEST_DIGIT) {
                *end++ = '.';
                *end++ = digits[repeats = 1];
            } else {
                end[-1] = digits[++repeats];
            }
        }
    }
    return text;
}

static void write_ranges(ht_json *json, const ht_address_space *addresses)
{
    ht_json_array(json, "ranges");
    for (size_t i = 0; i < addresses->ranges.count; i++) {
        char address[24]; /* as text: the script's numbers have too few digits */
        snprintf(address, sizeof address, "0x%" PRIx64, addresses->ranges.items[i].address);
        ht_json_object(json, NULL);
        ht_json_string(json, "address", address);
        ht_json_uint(json, "position", addresses->ranges.items[i].position);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

static void write_map(ht_html_writer *writer, const char *key, const ht_heap_map *map,
                      const ht_address_space *addresses)
{
    ht_json *json = &writer->json;
    ht_json_object(json, key);
    ht_json_uint(json, "size", map->size);
    ht_json_uint(json, "rows", map->rows);
    ht_json_uint(json, "row_bytes", map->row_bytes);
    char *cells = encode_cells(writer, map);
    ht_json_string(json, "cells", cells);
    free(cells);
    if (addresses)
        write_ranges(json, addresses);
    ht_json_end_object(json);
}

void ht_html_history(ht_html_writer *writer)
{
    const ht_timeline *timeline = &writer->page->timeline;
    const ht_history *history = &writer->page->history;
    ht_json *json = &writer->json;
    ht_json_string(json, "why_no_pages", timeline->why_no_pages.message);
    ht_json_array(json, "moments");
    for (size_t at = 0; at < timeline->points.count; at++)
        write_moment(writer, &timeline->points.items[at], &history->snapshots.items[at]);
    ht_json_end_array(json);
    ht_json_array(json, "rss_samples");
    for (size_t at = 0; at < timeline->rss.count; at++) {
        ht_json_object(json, NULL);
        ht_json_uint(json, "event", timeline->rss.items[at].event);
        ht_json_uint(json, "time_ms", timeline->rss.items[at].time_ms);
        ht_json_uint(json, "bytes", ht_program_rss(&timeline->rss.items[at]));
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
    write_map(writer, "simulated_map", &history->simulated, NULL);
    if (history->real.rows > 0)
        write_map(writer, "real_map", &history->real, &timeline->addresses);
    else
        ht_json_null(json, "real_map");
}

static void write_processes(ht_html_writer *writer, const ht_report *report)
{
    ht_json *json = &writer->json;
    ht_json_uint(json, "process_count", report->processes.count);
    ht_json_array(json, "processes");
    for (size_t i = 0; i < ht_min(report->processes.count, writer->limits.processes); i++) {
        const ht_process_report *own = &report->processes.items[writer->page->process_order[i]];
        ht_json_object(json, NULL);
        ht_json_member(json, own->member);
        ht_json_bool(json, "replaced", own->member->successor != HT_NO_ID);
        ht_json_uint(json, "start_ms", own->member->start_ms - report->pass->run.members.items[0].start_ms);
        ht_html_figures(writer, &own->figures,
                        HT_BIT(HT_PEAK_BYTES) | HT_BIT(HT_LEAKED_BYTES) | HT_BIT(HT_EVENTS));
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
}

void ht_html_run(ht_html_writer *writer)
{
    const ht_run_timeline *timeline = &writer->page->run;
    ht_json *json = &writer->json;
    ht_json_object(json, "run");
    ht_json_uint(json, "start_ms", timeline->start_ms);
    ht_json_uint(json, "column_ms", timeline->column_ms);
    ht_json_array(json, "programs");
    for (size_t i = 0; i < timeline->program_count; i++)
        ht_json_string(json, NULL, timeline->programs[i]);
    ht_json_end_array(json);
    ht_json_array(json, "columns");
    for (size_t at = 0; at < timeline->columns.count; at++) {
        ht_json_array(json, NULL);
        for (size_t i = 0; i <= timeline->program_count; i++)
            ht_json_uint(json, NULL, timeline->columns.items[at].live_bytes[i]);
        ht_json_end_array(json);
    }
    ht_json_end_array(json);
    write_processes(writer, &writer->page->report);
    ht_json_end_object(json);
}

/* Most records have few figures, so the zeroes at the end are left out. */
static void write_change(ht_json *json, const ht_span_change *change)
{
    size_t count = HT_CHANGE_FIGURES;
    while (count > 0 && change->figures[count - 1] == 0)
        count--;
    ht_json_array(json, NULL);
    ht_json_uint(json, NULL, change->key.owner);
    ht_json_uint(json, NULL, change->key.made_in);
    ht_json_uint(json, NULL, change->key.span);
    for (size_t figure = 0; figure < count; figure++)
        ht_json_uint(json, NULL, change->figures[figure]);
    ht_json_end_array(json);
}

static void write_changes(ht_json *json, const char *key, const ht_span_changes *all, uint32_t owners,
                          uint32_t most_records)
{
    ht_span_changes changes = ht_span_changes_within(all, owners, most_records);
    ht_json_object(json, key);
    ht_json_uint(json, "owners", changes.kept_owners);
    ht_json_array(json, "records");
    for (uint32_t id = 0; id < changes.records.count; id++)
        write_change(json, ht_map_record(&changes.records, id));
    ht_json_end_array(json);
    ht_json_end_object(json);
    ht_span_changes_release(&changes);
}

void ht_html_ranges(ht_html_writer *writer)
{
    const ht_time_ranges *ranges = &writer->page->ranges;
    ht_html_limits limits = writer->limits;
    ht_json *json = &writer->json;
    if (ranges->edges.count < 2) {
        ht_json_null(json, "ranges");
        return;
    }
    ht_json_object(json, "ranges");
    ht_json_array(json, "edges");
    for (size_t i = 0; i < ranges->edges.count; i++)
        ht_json_uint(json, NULL, ranges->edges.items[i]);
    ht_json_end_array(json);
    write_changes(json, "sites", &ranges->sites, limits.sites, limits.changes);
    write_changes(json, "frames", &ranges->frames, limits.flame_nodes, limits.changes);
    write_changes(json, "threads", &ranges->threads, limits.threads, limits.changes / 4);
    /* There are few enough of these to keep them all. */
    write_changes(json, "sizes", &ranges->sizes, UINT32_MAX, HT_MOST_CHANGES);
    ht_json_end_object(json);
}
