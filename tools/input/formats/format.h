/* What the text formats share. parser.c feeds lines to one of them, and deals with a cut last line. */
#ifndef HT_INPUT_FORMATS_FORMAT_H
#define HT_INPUT_FORMATS_FORMAT_H

#include "tools/input/source.h"
#include "tools/input/text/fields.h"
#include "tools/input/text/lines.h"

typedef struct ht_text_format ht_text_format;

/* One pass over a text input. A format's own state starts with this. */
typedef struct {
    ht_source source;
    const ht_text_format *format;
    const ht_input_file *file;
    ht_catalog *catalog;
    ht_lines *lines;
    const ht_line_place *place;
    char *first_line; /* the one that showed the format, until it has been parsed */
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
    size_t state_size;
    void (*start)(ht_parser *parser);
    /* `call` starts as zeroes. For a bad line, the cause is in the parser's `fault`. */
    ht_line_result (*parse)(ht_parser *parser, char *line, ht_call *call);
    /* Called at the end of the input. */
    void (*finish)(ht_parser *parser);
    void (*release)(ht_parser *parser);
};

extern const ht_text_format ht_table_format;
extern const ht_text_format ht_rep_format;
extern const ht_text_format ht_mtrace_format;

/* Whether a line is one of these formats' own. */
bool ht_is_rep_operation(const ht_fields *words);
bool ht_is_mtrace_start(const char *line);
bool ht_is_mtrace_call(const char *line);

/* Takes over `lines`, whose last line was `first_line`; that is NULL if the input has no calls. */
ht_source *ht_parser_open(const ht_text_format *format, const ht_input_file *file, ht_lines *lines,
                          const char *first_line, ht_catalog *catalog);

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

#endif
