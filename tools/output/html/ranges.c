#include "tools/output/html/writer.h"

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

void ht_page_ranges(ht_page_writer *writer)
{
    const ht_time_ranges *ranges = &writer->page->ranges;
    ht_page_limits limits = writer->limits;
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
