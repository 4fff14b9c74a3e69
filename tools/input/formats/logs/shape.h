/* Reads a log whose shape is a set of patterns, be they known, learned from the lines or given by the user.
 */
#ifndef HT_INPUT_FORMATS_LOGS_SHAPE_H
#define HT_INPUT_FORMATS_LOGS_SHAPE_H

#include "tools/input/formats/logs/console.h"
#include "tools/input/formats/logs/pattern.h"

typedef struct ht_shape {
    const char *name;                      /* in a sentence; NULL to name it by its patterns */
    const char *patterns[HT_PATTERNS_MAX]; /* they must be sound; of those that match, the longest counts */
    bool caller_ends_line;                 /* a last {caller} is the rest of the line, not one word */
} ht_shape;

typedef struct {
    ht_log_pattern patterns[HT_PATTERNS_MAX];
    size_t count;
    ht_address_style style;
    uint16_t starting_with[UINT8_MAX + 1]; /* a bit for each pattern that may start with this byte */
} ht_pattern_set;

typedef struct {
    ht_parser parser;
    ht_console console;
    ht_pattern_set set;
    bool caller_ends_line;
    bool has_name;
    bool warned;
} ht_shape_parser;

/* How the addresses of a log are spelled. Its frees may differ from its allocations. */
typedef struct {
    struct {
        uint64_t prefixed, bare;
    } allocations, frees;
    size_t bare_digits;
    bool bare_is_hex;
} ht_spellings;

void ht_spellings_add(ht_spellings *spellings, ht_op op, ht_numeral address);
void ht_spellings_conclude(const ht_spellings *spellings, ht_text_layout *layout);

/* Refuses the log, and offers the patterns of the probe's layout. `doubt` follows "cannot tell". */
void ht_shape_refuse(ht_format_probe *probe, const char *doubt, const ht_quoted_line *line);

/* How many of the probe's lines are calls of this shape; 0 if none allocates. Notes how addresses are
 * spelled. A shape with a name is refused if its sizes seem to be hex. */
uint64_t ht_shape_count(ht_format_probe *probe, const ht_shape *shape);

/* The parts of an ht_text_format. The patterns outlive the parser. */
void ht_shape_start(ht_parser *parser, const ht_shape *shape);
ht_line_result ht_shape_parse(ht_parser *parser, char *line, ht_call *call);
void ht_shape_finish(ht_parser *parser);
void ht_shape_release(ht_parser *parser);

/* These take the shape from the format. */
uint64_t ht_known_shape_probe(ht_format_probe *probe);
void ht_known_shape_start(ht_parser *parser);

/* The members of a format that has a probe and a start of its own, and of one that has only a shape. */
#define HT_SHAPE_PARSER                                                                                      \
    .kind = HT_LOG_KIND, .is_log = true, .has_callers = true, .state_size = sizeof(ht_shape_parser),         \
    .parse = ht_shape_parse, .finish = ht_shape_finish, .release = ht_shape_release
#define HT_SHAPE_FORMAT HT_SHAPE_PARSER, .probe = ht_known_shape_probe, .start = ht_known_shape_start

/* For a format that does more: reads a line that ht_console_begin_line has given. */
void ht_shape_read_line(ht_shape_parser *self, char *line);

#endif
