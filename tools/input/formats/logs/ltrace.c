/* ltrace: "[pid 7] [0x401136] app->malloc(32) = 0x4052a0", where all before the function is optional. A call
 * that others interrupt is printed in two lines, "<unfinished ...>" and "<... malloc resumed>". The calls
 * that the allocator makes of itself in between are not the program's. */
#include <string.h>

#include "tools/input/formats/logs/c_call.h"
#include "tools/input/formats/logs/console.h"
#include "tools/support/strings.h"

typedef struct {
    uint64_t thread;
    uint64_t depth; /* of unfinished calls of the allocator */
    bool awaits_result;
    ht_logged_call outermost;
} thread_state;

typedef struct {
    ht_parser parser;
    ht_console console;
    ht_map threads; /* of thread_state */
} ltrace;

typedef struct {
    const ht_c_function *function; /* NULL if it is none of the allocator's */
    const char *arguments;         /* NULL in a line that resumes */
    bool is_call;                  /* of any function */
} call_line;

/* Only the line's own function counts: a string argument may hold any text. */
static call_line split(const char *line)
{
    const char *opening = strchr(line, '(');
    const char *resumed = strstr(line, "<... ");
    if (resumed && (!opening || resumed < opening))
        return (call_line){ht_c_function_at(resumed + strlen("<... ")), NULL, true};
    call_line found = {0};
    for (; opening && !found.is_call; opening = strchr(opening + 1, '(')) {
        const char *name = opening;
        while (name > line && !ht_is_space(name[-1]) && name[-1] != '>' && name[-1] != '(')
            name--;
        bool is_operator = name - line >= 9 && ht_starts_with(name - 9, "operator ");
        const char *second = is_operator ? strstr(opening, ")(") : NULL; /* the first holds its types */
        found = (call_line){ht_c_function_at(is_operator ? name - 9 : name),
                            second ? second + 2 : opening + 1, name < opening};
    }
    return found;
}

static uint64_t probe(ht_format_probe *probe)
{
    static const char *const marks[] = {"= <void>", "<unfinished ...>", "+++ exited", "->malloc(", "malloc@"};
    uint64_t calls = 0;
    bool marked = false;
    for (const char *line; (line = ht_probe_next_log_line(probe));) {
        calls += split(line).function != NULL;
        for (size_t i = 0; i < HT_COUNT(marks) && !marked; i++)
            marked = strstr(line, marks[i]) != NULL;
    }
    return marked ? calls : 0;
}

/* Under -f, a line starts with "[pid N]", or with N alone if it goes to a file. */
static uint32_t thread_of(const char *line)
{
    const char *mark = strstr(line, "[pid ");
    const char *digits = mark ? mark + strlen("[pid ") : line;
    ht_numeral pid = ht_scan_number(digits + strspn(digits, " "), false);
    return (mark || digits[pid.length] == ' ') && pid.value <= HT_THREAD_MAX ? (uint32_t)pid.value : 0;
}

/* Under -i, "[0x401136]" comes before the function. */
static uint32_t caller_of(ltrace *self, char *line, const char *arguments)
{
    char *mark = strstr(line, "[0x");
    char *end = mark && mark < arguments ? strchr(mark, ']') : NULL;
    if (!end)
        return HT_NO_STACK;
    *end = '\0';
    uint32_t stack = ht_labeller_callers(&self->parser.labeller, mark + 1);
    *end = ']';
    return stack;
}

static void add_with_result(ltrace *self, ht_logged_call *logged, const char *line)
{
    if (ht_c_read_result(line, &logged->call))
        ht_console_add(&self->console, logged);
    else
        ht_console_garbled(&self->console);
}

static void read_start(ltrace *self, thread_state *thread, char *line, const call_line *found)
{
    bool unfinished = strstr(found->arguments, "<unfinished") || strstr(found->arguments, "<no return");
    bool nested = thread->depth > 0;
    /* posix_memalign does not show its block, but a call within it may. */
    thread->depth += unfinished && found->function->arguments;
    if (nested)
        return;
    ht_logged_call *logged = &thread->outermost;
    *logged = (ht_logged_call){.call.thread = (uint32_t)thread->thread, .has_thread = true};
    if (!ht_c_read_arguments(found->function, found->arguments, &logged->call)) {
        ht_console_garbled(&self->console);
    } else if (logged->call.op == HT_FREE) {
        ht_console_add(&self->console, logged);
    } else {
        logged->call.stack = caller_of(self, line, found->arguments);
        thread->awaits_result = unfinished;
        if (!unfinished)
            add_with_result(self, logged, line);
    }
}

static void read_resumption(ltrace *self, thread_state *thread, const char *line, const call_line *found)
{
    if (!found->function->arguments)
        return;
    if (!thread->depth) {
        ht_console_garbled(&self->console);
    } else if (--thread->depth == 0 && thread->awaits_result) {
        thread->awaits_result = false;
        add_with_result(self, &thread->outermost, line);
    }
}

static ht_line_result parse(ht_parser *parser, char *line, ht_call *call)
{
    (void)call;
    ltrace *self = (ltrace *)parser;
    if (!(line = ht_console_begin_line(&self->console, line)))
        return HT_LINE_NO_CALL;
    call_line found = split(line);
    if (found.function && found.arguments)
        read_start(self, ht_map_at(&self->threads, thread_of(line)), line, &found);
    else if (found.function)
        read_resumption(self, ht_map_at(&self->threads, thread_of(line)), line, &found);
    else if (found.is_call)
        parser->catalog->log.passed_over++;
    else
        ht_console_other_line(&self->console, line);
    return HT_LINE_NO_CALL;
}

static void start(ht_parser *parser)
{
    ltrace *self = (ltrace *)parser;
    self->threads = ht_map_of(sizeof(thread_state));
    ht_console_start(&self->console, parser, "ltrace's output");
}

static void finish(ht_parser *parser)
{
    ltrace *self = (ltrace *)parser;
    uint64_t unfinished = 0;
    for (uint32_t id = 0; id < self->threads.count; id++)
        unfinished += ((const thread_state *)ht_map_record(&self->threads, id))->depth;
    if (unfinished)
        ht_catalog_set_incomplete(parser->catalog, "a call that is unfinished in it never resumes");
    ht_console_finish(&self->console);
}

static void release(ht_parser *parser)
{
    ltrace *self = (ltrace *)parser;
    ht_map_clear(&self->threads);
    ht_console_release(&self->console);
}

const ht_text_format ht_ltrace_format = {
    .kind = HT_LOG_KIND,
    .probe = probe,
    .is_log = true,
    .has_callers = true,
    .state_size = sizeof(ltrace),
    .start = start,
    .parse = parse,
    .finish = finish,
    .release = release,
};
