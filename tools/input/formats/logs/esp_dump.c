/* What ESP-IDF's heap_trace_dump prints: a record for each block, not each call. A record may be followed by
 * "freed by", but not by when, so only the blocks that are still live can be used. */
#include <stdlib.h>
#include <string.h>

#include "tools/input/formats/logs/shape.h"

static const ht_shape shape = {
    .name = "ESP-IDF's heap_trace_dump",
    .patterns =
        {
            "malloc={size} bytes (@ {address}) allocated CPU {} ccount {}",
            "malloc={size} bytes (@ {address}) allocated CPU {} ccount {} caller {caller}",
            "malloc={size} bytes (@ {address}, {}) allocated CPU {} ccount {}",
            "malloc={size} bytes (@ {address}, {}) allocated CPU {} ccount {} caller {caller}",
        },
};

typedef struct {
    ht_shape_parser base;
    HT_ARRAY(ht_call) records; /* of the latest dump */
    bool may_be_freed;         /* the last record has had no "freed by" */
    bool awaits_summary;
    bool overflowed;
} esp_dump;

static void begin_dump(esp_dump *self)
{
    ht_log_facts *log = &self->base.parser.catalog->log;
    if (self->records.count)
        strcpy(log->shape, "the last of ESP-IDF's dumps in it");
    log->examples->line.number = 0;
    self->records.count = 0;
    self->may_be_freed = self->overflowed = false;
    self->awaits_summary = true;
}

/* Returns false for a line that is no part of the frame around the records. */
static bool read_frame(esp_dump *self, const char *line)
{
    if (strstr(line, "Heap Trace: ") || strstr(line, " allocations trace (")) {
        begin_dump(self);
    } else if (strstr(line, "freed by")) {
        self->records.count -= self->may_be_freed;
        self->may_be_freed = false;
    } else if (strstr(line, " in trace (")) {
        self->awaits_summary = false;
    } else if (strstr(line, "has overflowed")) {
        self->overflowed = true;
    } else {
        return false;
    }
    return true;
}

static ht_line_result parse(ht_parser *parser, char *line, ht_call *call)
{
    (void)call;
    esp_dump *self = (esp_dump *)parser;
    ht_console *console = &self->base.console;
    if (!(line = ht_console_begin_line(console, line)))
        return HT_LINE_NO_CALL;
    if (read_frame(self, line)) {
        parser->catalog->log.passed_over++;
        return HT_LINE_NO_CALL;
    }
    uint64_t garbled = parser->catalog->log.garbled;
    ht_shape_read_line(&self->base, line);
    self->may_be_freed &= garbled == parser->catalog->log.garbled;
    for (size_t i = 0; i < parser->queue.count; i++) {
        *HT_PUSH(self->records) = parser->queue.items[i];
        self->may_be_freed = true;
    }
    parser->queue.count = 0;
    return HT_LINE_NO_CALL;
}

static void start(ht_parser *parser)
{
    ht_known_shape_start(parser);
    parser->catalog->log.only_live = true;
}

static void finish(ht_parser *parser)
{
    esp_dump *self = (esp_dump *)parser;
    for (size_t i = 0; i < self->records.count; i++)
        *HT_PUSH(parser->queue) = self->records.items[i];
    if (self->overflowed)
        ht_catalog_set_incomplete(parser->catalog, "the device's buffer of records overflowed");
    if (self->awaits_summary)
        ht_catalog_set_incomplete(parser->catalog, "the dump stops before its summary");
    ht_shape_finish(parser);
}

static void release(ht_parser *parser)
{
    free(((esp_dump *)parser)->records.items);
    ht_shape_release(parser);
}

const ht_text_format ht_esp_dump_format = {
    .kind = HT_LOG_KIND,
    .is_log = true,
    .has_callers = true,
    .shape = &shape,
    .probe = ht_known_shape_probe,
    .state_size = sizeof(esp_dump),
    .start = start,
    .parse = parse,
    .finish = finish,
    .release = release,
};
