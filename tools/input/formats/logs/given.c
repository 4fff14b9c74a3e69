/* A log whose shape the user gives with --pattern. */
#include <string.h>

#include "tools/input/formats/logs/shape.h"

static ht_shape shape_of(const ht_input_options *options)
{
    ht_shape shape = {0};
    memcpy(shape.patterns, options->patterns, options->pattern_count * sizeof *shape.patterns);
    return shape;
}

static uint64_t probe(ht_format_probe *probe)
{
    const ht_input_options *options = &probe->file->options;
    for (size_t i = 0; i < options->pattern_count; i++) {
        ht_log_pattern pattern;
        if (!ht_log_pattern_parse(options->patterns[i], &pattern, &probe->refusal)) {
            ht_error_set(&probe->refusal, "--pattern \"%s\": %s", options->patterns[i],
                         probe->refusal.message);
            return 0;
        }
    }
    ht_shape shape = shape_of(options);
    uint64_t calls = ht_shape_count(probe, &shape);
    if (!calls)
        ht_error_set(
            &probe->refusal,
            "%s: no line in its first MiB matches a --pattern that allocates; a pattern's text must be "
            "as the log has it, letter for letter",
            probe->file->name);
    return calls;
}

static void start(ht_parser *parser)
{
    ht_shape shape = shape_of(&parser->file->options);
    ht_shape_start(parser, &shape);
}

const ht_text_format ht_pattern_format = {HT_SHAPE_PARSER, .probe = probe, .start = start};
