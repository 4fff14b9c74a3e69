/* ESP-IDF's heap events, as sysviewtrace_proc.py prints them. Its closing report lists the leaked blocks in
 * the same words, so those lines count only if no events came before them. */
#include <string.h>

#include "tools/input/formats/logs/shape.h"

static const ht_shape shape = {
    .name = "ESP-IDF's heap events",
    .patterns =
        {
            "malloc=HEAP: Allocated {size} bytes @ {address}",
            "malloc=HEAP: Allocated {size} bytes @ {address} from {} \"{thread}\"",
            "malloc=HEAP: Allocated {size} bytes @ {address} from {} \"{thread}\" on core {} by: {caller}",
            "free=HEAP: Freed bytes @ {address}",
            "free=HEAP: Freed bytes @ {address} from {} \"{thread}\"",
        },
};

typedef struct {
    ht_shape_parser base;
    bool in_repeated_report;
} esp_events;

static ht_line_result parse(ht_parser *parser, char *line, ht_call *call)
{
    (void)call;
    esp_events *self = (esp_events *)parser;
    if (!(line = ht_console_begin_line(&self->base.console, line)))
        return HT_LINE_NO_CALL;
    if (strstr(line, "HEAP TRACE REPORT")) {
        self->in_repeated_report = self->base.console.calls > 0;
        parser->catalog->log.only_live |= !self->in_repeated_report;
    }
    if (self->in_repeated_report)
        parser->catalog->log.passed_over++;
    else
        ht_shape_read_line(&self->base, line);
    return HT_LINE_NO_CALL;
}

const ht_text_format ht_esp_events_format = {
    .kind = HT_LOG_KIND,
    .is_log = true,
    .has_callers = true,
    .shape = &shape,
    .probe = ht_known_shape_probe,
    .state_size = sizeof(esp_events),
    .start = ht_known_shape_start,
    .parse = parse,
    .finish = ht_shape_finish,
    .release = ht_shape_release,
};
