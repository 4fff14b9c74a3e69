/* The fields of a protocol buffer may come in any order, so each string, function and location is written
 * when it is first needed. */
#include <stdlib.h>
#include <string.h>

#include "core/base/bytes.h"
#include "tools/analysis/sites/names.h"
#include "tools/output/export/export.h"
#include "tools/support/strings.h"

/* Field numbers of profile.proto. */
enum { PROFILE_SAMPLE_TYPE = 1, PROFILE_SAMPLE, PROFILE_MAPPING, PROFILE_LOCATION, PROFILE_FUNCTION };
enum { PROFILE_STRING = 6, PROFILE_TIME_NANOS = 9, PROFILE_DEFAULT_SAMPLE_TYPE = 14 };
enum { TYPE_NAME = 1, TYPE_UNIT };
enum { SAMPLE_LOCATION = 1, SAMPLE_VALUE };
enum { MAPPING_ID = 1, MAPPING_START, MAPPING_LIMIT, MAPPING_FILE = 5 };
enum { MAPPING_HAS_FUNCTIONS = 7, MAPPING_HAS_FILES, MAPPING_HAS_LINES, MAPPING_HAS_INLINED };
enum { LOCATION_ID = 1, LOCATION_MAPPING, LOCATION_ADDRESS, LOCATION_LINE };
enum { LINE_FUNCTION = 1, LINE_NUMBER };
enum { FUNCTION_ID = 1, FUNCTION_NAME, FUNCTION_FILE = 4 };

enum { WIRE_VARINT = 0, WIRE_BYTES = 2 };

typedef HT_ARRAY(uint8_t) message;

typedef struct {
    FILE *out;
    ht_namer *namer;
    /* Each holds keys alone. The profile's ids are the map's plus 1, but for strings. */
    ht_map strings;
    ht_map functions;
    ht_map locations;
} profile;

static void add_varint(message *to, uint64_t value)
{
    size_t used = to->count;
    *HT_AT(*to, used + HT_NUMBER_SIZE_MAX) = 0;
    to->count = (size_t)(ht_put_number(to->items + used, value) - to->items);
}

static void add_number(message *to, unsigned field, uint64_t value)
{
    add_varint(to, field << 3 | WIRE_VARINT);
    add_varint(to, value);
}

static void add_bytes(message *to, unsigned field, const void *bytes, size_t length)
{
    add_varint(to, field << 3 | WIRE_BYTES);
    add_varint(to, length);
    for (size_t i = 0; i < length; i++)
        *HT_PUSH(*to) = ((const uint8_t *)bytes)[i];
}

/* Frees `part`. */
static void add_message(message *to, unsigned field, message *part)
{
    add_bytes(to, field, part->items, part->count);
    free(part->items);
}

/* Frees `fields`. */
static void write_fields(profile *to, message *fields)
{
    fwrite(fields->items, 1, fields->count, to->out);
    free(fields->items);
}

static void write_message(profile *to, unsigned field, message *part)
{
    message whole = {0};
    add_message(&whole, field, part);
    write_fields(to, &whole);
}

/* Stores the key's id, and returns whether it is new. */
static bool intern(ht_map *map, uint64_t key, uint64_t *id)
{
    uint32_t known = map->count;
    *id = ht_map_id(map, key);
    return map->count > known;
}

/* Escaped, because the format asks for UTF-8 and pprof prints names as they are. */
static uint64_t string_id(profile *to, const char *string)
{
    uint64_t id;
    if (intern(&to->strings, ht_hash_text(0, string, strlen(string)), &id)) {
        char *escaped = ht_escaped(string);
        message field = {0};
        add_bytes(&field, PROFILE_STRING, escaped, strlen(escaped));
        write_fields(to, &field);
        free(escaped);
    }
    return id;
}

/* It has no system name: if that is the same, pprof takes the name for raw and cuts parts out of it. */
static uint64_t function_id(profile *to, const ht_location *location)
{
    uint64_t name = string_id(to, location->function);
    uint64_t file = string_id(to, location->file ? location->file : "");
    uint64_t id;
    if (intern(&to->functions, name << 32 | file, &id)) {
        message function = {0};
        add_number(&function, FUNCTION_ID, id + 1);
        add_number(&function, FUNCTION_NAME, name);
        add_number(&function, FUNCTION_FILE, file);
        write_message(to, PROFILE_FUNCTION, &function);
    }
    return id + 1;
}

/* The frame HT_NO_STACK stands for a stack that was not recorded. */
static uint64_t location_id(profile *to, uint32_t frame_id)
{
    static const ht_location unknown = {.function = HT_NO_STACK_NAME};
    ht_frame frame = {0};
    const ht_location *lines = &unknown;
    size_t count = 1;
    if (frame_id >= HT_FIRST_FRAME) {
        frame = ht_namer_catalog(to->namer)->frames.items[frame_id];
        lines = ht_symbols_locate(ht_namer_symbols(to->namer), frame_id, &count);
    }
    uint64_t id;
    if (!intern(&to->locations, ht_hash_number((uintptr_t)lines, frame.address), &id))
        return id + 1;
    message location = {0};
    add_number(&location, LOCATION_ID, id + 1);
    add_number(&location, LOCATION_MAPPING, frame.module);
    add_number(&location, LOCATION_ADDRESS, frame.address ? frame.address - 1 : 0);
    for (size_t i = 0; i < count; i++) {
        message line = {0};
        add_number(&line, LINE_FUNCTION, function_id(to, &lines[i]));
        add_number(&line, LINE_NUMBER, lines[i].line);
        add_message(&location, LOCATION_LINE, &line);
    }
    write_message(to, PROFILE_LOCATION, &location);
    return id + 1;
}

/* Marked as resolved, so that pprof does not try again on a program that may have been rebuilt. */
static void write_mapping(profile *to, const ht_catalog *catalog, size_t id)
{
    const ht_module *module = &catalog->modules.items[id];
    message mapping = {0};
    add_number(&mapping, MAPPING_ID, id);
    add_number(&mapping, MAPPING_START, module->start);
    add_number(&mapping, MAPPING_LIMIT, module->end);
    add_number(&mapping, MAPPING_FILE, string_id(to, module->path));
    for (unsigned field = MAPPING_HAS_FUNCTIONS; field <= MAPPING_HAS_INLINED; field++)
        add_number(&mapping, field, true);
    write_message(to, PROFILE_MAPPING, &mapping);
}

/* pprof takes the first for the program. */
static void write_mappings(profile *to, const ht_catalog *catalog)
{
    const char *executable = catalog->process.executable ? catalog->process.executable : "";
    for (int round = 0; round < 2; round++)
        for (size_t id = HT_NO_MODULE + 1; id < catalog->modules.count; id++)
            if ((strcmp(catalog->modules.items[id].path, executable) == 0) == (round == 0))
                write_mapping(to, catalog, id);
}

static void write_sample_types(profile *to)
{
    static const char *const names[] = {"alloc_objects", "alloc_space",  "inuse_objects",
                                        "inuse_space",   "peak_objects", "peak_space"};
    for (size_t i = 0; i < HT_COUNT(names); i++) {
        message type = {0};
        add_number(&type, TYPE_NAME, string_id(to, names[i]));
        add_number(&type, TYPE_UNIT, string_id(to, i % 2 ? "bytes" : "count"));
        write_message(to, PROFILE_SAMPLE_TYPE, &type);
    }
}

static void write_sample(profile *to, const ht_tally *tally, uint32_t place)
{
    static const ht_measure measures[] = {HT_CALLS,      HT_BYTES_ALLOCATED, HT_LIVE_BLOCKS,
                                          HT_LIVE_BYTES, HT_PEAK_BLOCKS,     HT_PEAK_BYTES};
    uint32_t stack = ht_tally_stack(tally, place);
    message sample = {0};
    if (stack < HT_FIRST_FRAME)
        add_number(&sample, SAMPLE_LOCATION, location_id(to, HT_NO_STACK));
    for (uint32_t frame = stack; frame >= HT_FIRST_FRAME;
         frame = ht_namer_catalog(to->namer)->frames.items[frame].caller)
        add_number(&sample, SAMPLE_LOCATION, location_id(to, frame));
    for (size_t i = 0; i < HT_COUNT(measures); i++)
        add_number(&sample, SAMPLE_VALUE,
                   ht_min(ht_tally_figure(tally, place, measures[i]).value, INT64_MAX));
    write_message(to, PROFILE_SAMPLE, &sample);
}

void ht_export_pprof(FILE *out, const ht_report *report)
{
    ht_map keys = ht_map_of(sizeof(uint64_t));
    profile to = {
        .out = out, .namer = report->pass->namer, .strings = keys, .functions = keys, .locations = keys};
    string_id(&to, ""); /* the format wants it first */
    write_sample_types(&to);
    write_mappings(&to, report->pass->catalog);
    for (uint32_t place = 0; place < ht_tally_stack_count(report->tally); place++)
        write_sample(&to, report->tally, place);
    message fields = {0};
    add_number(&fields, PROFILE_TIME_NANOS, report->pass->catalog->process.start_unix_ms * 1000000);
    add_number(&fields, PROFILE_DEFAULT_SAMPLE_TYPE, string_id(&to, "inuse_space"));
    write_fields(&to, &fields);
    ht_map_clear(&to.strings);
    ht_map_clear(&to.functions);
    ht_map_clear(&to.locations);
}
