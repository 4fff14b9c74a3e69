/* What the text formats share. detect.c asks each format's probe about a file, and parser.c then feeds the
 * lines to the format that was chosen. A new format is a file and a row in detect.c. */
#ifndef HT_INPUT_FORMATS_FORMAT_H
#define HT_INPUT_FORMATS_FORMAT_H

#include "tools/input/formats/block_sizes.h"
#include "tools/input/formats/labeller.h"
#include "tools/input/source.h"
#include "tools/input/text/fields.h"
#include "tools/input/text/lines.h"

/* One format's look at the start of a file. */
typedef struct {
    const ht_input_file *file;
    ht_lines *lines;
    const ht_line_place *place;
    uint64_t limit;        /* the bytes to look at; a probe that has found its start may raise it */
    uint64_t unreadable;   /* lines so far that were not text, or too long */
    ht_text_layout layout; /* what the probe finds out; it starts with only the format */
    ht_error refusal;      /* why a file that is nearly of this format cannot be read */
} ht_format_probe;

/* The next line, as ht_lines_next gives it, or NULL at the end or the limit. */
char *ht_probe_next(ht_format_probe *probe);

/* A probe's answer where a header or a mark leaves no doubt. */
#define HT_CERTAIN UINT64_MAX

/* One pass over a text input. A format's own state starts with this. */
typedef struct {
    ht_source source;
    const ht_text_format *format;
    const ht_input_file *file;
    ht_catalog *catalog;
    ht_lines *lines;
    const ht_line_place *place;
    ht_labeller labeller;
    ht_block_sizes block_sizes;
    HT_ARRAY(ht_call) queue; /* calls to deliver before the next line is read */
    size_t dequeued;
    struct {
        bool running, warned;
        uint64_t start, base, now; /* `now` is `base`, plus what the input's clock has gained on `start` */
    } clock;
    bool ended;
    ht_error fault;       /* kept until the calls before it have been delivered */
    bool fault_is_inside; /* more of the line follows it, so a cut cannot explain it */
    ht_fields fields;
} ht_parser;

typedef enum { HT_LINE_CALL, HT_LINE_NO_CALL, HT_LINE_BAD } ht_line_result;

static inline ht_line_result ht_no_call(bool sound)
{
    return sound ? HT_LINE_NO_CALL : HT_LINE_BAD;
}

struct ht_text_format {
    const char *kind;
    /* Returns how many lines it would read as calls, or HT_CERTAIN; 0 if the file is not of this format. With
     * a refusal as well, the file is of this format but cannot be read. */
    uint64_t (*probe)(ht_format_probe *probe);
    bool is_log;      /* it passes over other lines, whatever bytes they hold */
    bool is_learned;  /* its probe works out the shape from the lines, and so must then see them all */
    bool has_callers; /* --elf can name them */
    const struct ht_shape *shape; /* for a log that is known by its patterns */

    size_t state_size;
    void (*start)(ht_parser *parser);
    /* `call` starts as zeroes. A line may instead add calls to the queue. For a bad line, the cause is in the
     * parser's `fault`. */
    ht_line_result (*parse)(ht_parser *parser, char *line, ht_call *call);
    /* Called at the end of the input. It may add calls to the queue. */
    void (*finish)(ht_parser *parser);
    void (*release)(ht_parser *parser);
};

/* Sets the parser's fault, as "FILE:LINE: cause". */
#define ht_parser_fail(parser, ...) ht_lines_fail((parser)->lines, &(parser)->fault, __VA_ARGS__)

/* Sets the fault for one of the parser's fields, such as `size "12O" is not a number`. */
void ht_parser_reject(ht_parser *parser, const char *what, const char *field, const char *fault);

/* Passes on the verdict of one of numbers.h's readers. */
static inline bool ht_parser_check(ht_parser *parser, const char *what, const char *field, const char *fault)
{
    if (HT_UNLIKELY(fault))
        ht_parser_reject(parser, what, field, fault);
    return !fault;
}

/* Warns about the current line, unless `*warned` or an earlier pass says that this was done. */
void ht_parser_warn_once(const ht_parser *parser, bool *warned, const char *cause);

/* Moves `clock.now` on to a time that the input gives. It never goes back. */
void ht_parser_set_clock(ht_parser *parser, uint64_t time_ms);

/* Counts a new start of the traced program, whose clock may start again too. */
void ht_parser_note_reset(ht_parser *parser, uint64_t line);

#endif
