#include "tools/commands/context.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/output/answer.h"
#include "tools/output/stack.h"
#include "tools/support/memory_facts.h"
#include "tools/support/terminal.h"

const ht_flag ht_window_flags[] = {
    {"from", "MOMENT", "only the calls from then on: an event's number, 10s, -30s, 50%, peak or mark:NAME",
     0},
    {"to", "MOMENT", "only the calls up to then (default: end)", 0},
    {0},
};

const ht_flag ht_filter_flags[] = {
    {"thread", "ID|NAME", "only the calls of this thread, or of all that have this name", 0},
    {"focus", "PATTERN",
     "only the calls with a matching function, file or library in their stack; may be repeated", 0},
    {"sysroot", "DIR", "look for the program and its libraries under this folder", 0},
    {"elf", "FILE", "name the callers in a device's log from this firmware", 0},
    {0},
};

const ht_flag ht_at_flags[] = {
    {"at", "MOMENT", "what is live just after it (default: end)", 0},
    {0},
};

const ht_flag ht_scope_flags[] = {
    {"all", NULL, "take every process of the trace's run", 0},
    {"process", "PID|PATTERN", "take these processes of the run, by pid or program; may be repeated", 0},
    {0},
};

const ht_flag ht_skip_flags[] = {
    {"skip", "PATTERN", "pass over matching functions, source paths or libraries; may be repeated", 0},
    {"keep-wrappers", NULL, "do not pass over allocation wrappers and installed libraries' headers", 0},
    {0},
};

const ht_flag ht_source_flags[] = {
    {"source", NULL, "show the source lines around each site", 0},
    {0},
};

const ht_flag ht_suppress_flags[] = {
    {"suppress", "FILE", "set apart live blocks that match its leak:PATTERN lines; may be repeated", 0},
    {0},
};

bool ht_args_check_output(const ht_args *args, const char *flag, ht_error *error)
{
    const char *path = ht_args_value(args, flag);
    struct stat output;
    struct stat input;
    if (path && stat(path, &output) == 0 && stat(ht_args_operands(args)[0], &input) == 0 &&
        output.st_dev == input.st_dev && output.st_ino == input.st_ino)
        return ht_fail(error, "%s: this is the trace itself, which would be lost; give --%s another file",
                       path, flag);
    return true;
}

void ht_args_warn_idle(const ht_args *args, const char *flag, const char *when)
{
    bool serves_focus = strcmp(flag, "sysroot") == 0 && ht_args_has(args, "focus");
    if (ht_args_has(args, flag) && !serves_focus)
        ht_warn("--%s changes nothing %s", flag, when);
    if (strcmp(flag, "skip") == 0)
        ht_args_warn_idle(args, "keep-wrappers", when);
}

bool ht_args_moment(const ht_args *args, const char *flag, ht_moment *moment, ht_error *error)
{
    *moment = (ht_moment){.flag = flag, .text = ht_args_value(args, flag)};
    bool has_worst = moment->text && strstr(ht_args_flag(args, flag)->value, "worst");
    if (!moment->text || (has_worst && strcasecmp(moment->text, "worst") == 0) || ht_moment_parse(moment))
        return true;
    moment->kind = HT_AT_EVENT;
    if (ht_flag_number(moment->text, &moment->event) && moment->event != HT_LAST_EVENT)
        return true;
    return ht_fail(error,
                   "--%s: \"%s\" is not %speak, end or an event's number, nor a time such as 250ms, 10s, "
                   "5min or -2h, a share such as 50%% or mark:NAME",
                   flag, moment->text, has_worst ? "worst, " : "");
}

static ht_patterns read_patterns(const ht_args *args, const char *flag)
{
    HT_ARRAY(const char *) values = {0};
    for (const char *value; (value = ht_args_nth(args, flag, values.count));)
        *HT_PUSH(values) = value;
    return (ht_patterns){values.items, values.count};
}

static bool read_selection(ht_context *context, ht_error *error)
{
    const ht_args *args = context->args;
    ht_selection *selection = &context->selection;
    *selection = (ht_selection){.thread = ht_args_value(args, "thread"),
                                .focus = read_patterns(args, "focus"),
                                .live = context->traits & HT_FOLLOWS_GROWTH};
    context->scope = (ht_scope){context->traits & HT_FOLLOWS_EXEC, ht_args_has(args, "all"),
                                read_patterns(args, "process")};
    uint64_t id = 0;
    selection->has_thread_id = selection->thread && ht_flag_number(selection->thread, &id);
    selection->thread_id = (uint32_t)id;
    if (id > HT_THREAD_MAX)
        return ht_fail(error, "--thread: %" PRIu64 " is above the limit of %d", id, HT_THREAD_MAX);
    return context->traits & HT_READS_OWN_MOMENTS || (ht_args_moment(args, "from", &selection->from, error) &&
                                                      ht_args_moment(args, "to", &selection->to, error) &&
                                                      ht_args_moment(args, "at", &selection->at, error));
}

static void set_up_namer(const ht_context *context, ht_namer *namer)
{
    const char *pattern;
    for (size_t i = 0; (pattern = ht_args_nth(context->args, "skip", i)); i++)
        ht_namer_skip(namer, pattern);
    /* dump names each call as it reads it, before the evidence is in. */
    if (ht_args_has(context->args, "keep-wrappers") || ht_args_has(context->args, "frames"))
        ht_namer_keep_wrappers(namer);
    if (ht_args_has(context->args, "source"))
        ht_namer_show_source(namer);
    if (context->pass && !context->selection.live)
        ht_namer_share_wrappers(namer, context->pass->namer);
}

ht_pass *ht_context_open(const ht_context *context, const char *path, ht_error *error)
{
    ht_input_options options;
    if (!ht_args_input(context->args, &options, error))
        return NULL;
    options.keeps_residency = context->traits & HT_SPLITS_RSS;
    if (options.space && context->traits & HT_SCANS_FIRST) {
        ht_error_set(error, "--scan looks for malloc's blocks alone; leave out --space %s", options.space);
        return NULL;
    }
    ht_pass *pass = ht_pass_open(path, &options, ht_args_value(context->args, "sysroot"), error);
    if (pass && ht_pass_widen(pass, &context->scope, error)) {
        set_up_namer(context, pass->namer);
        bool scans = context->traits & HT_SCANS_FIRST;
        if ((!scans || ht_pass_scan_now(pass, error)) && ht_pass_select(pass, &context->selection, error))
            return pass;
    }
    ht_pass_close(pass);
    return NULL;
}

bool ht_context_measure(const ht_context *context, const char *flag, ht_measure *measure, ht_error *error)
{
    unsigned choice = HT_SORT_COUNT;
    if (!ht_args_choice(context->args, flag, &choice, error) || choice == HT_SORT_COUNT)
        return !ht_failed(error);
    char words[64];
    *measure = ht_sort_measures[choice];
    snprintf(words, sizeof words, "--%s %s", flag, ht_args_value(context->args, flag));
    return !ht_measures[*measure].needs_every_block ||
           ht_pass_require_every_block(context->pass, words, error);
}

static bool prepare(ht_context *context, ht_error *error)
{
    const char *file;
    for (size_t i = 0; (file = ht_args_nth(context->args, "suppress", i)); i++)
        if (!ht_suppressions_read(&context->suppressions, file, error))
            return false;
    const ht_args *args = context->args;
    uint64_t top = 0;
    if (!ht_args_number(args, "top", &top, error) || !read_selection(context, error) ||
        !(context->pass = ht_context_open(context, context->path, error)))
        return false;
    context->listing =
        (ht_listing){ht_args_has(args, "sort"), ht_args_has(args, "at") ? HT_LEAKED_BYTES : HT_PEAK_BYTES,
                     ht_args_has(args, "top"), top, ht_args_has(args, "json")};
    if (!ht_context_measure(context, "sort", &context->listing.sort, error))
        return false;
    context->heap = context->pass->catalog->process.heap;
    if (!ht_args_heap(context->args, &context->heap, error))
        return false;
    if (ht_args_has(context->args, "word") && !ht_heap_options_has_overhead(&context->heap) &&
        !(context->traits & HT_TRIES_ALL_POLICIES))
        ht_caveat_add(&context->pass->caveats, "no_overhead", HT_NO_OVERHEAD);
    return true;
}

static bool streams_go_together(void)
{
    struct stat out, errors;
    return fstat(STDOUT_FILENO, &out) == 0 && fstat(STDERR_FILENO, &errors) == 0 &&
           out.st_dev == errors.st_dev && out.st_ino == errors.st_ino;
}

/* A saved report must hold its caveats, and whoever saves it must see them. JSON holds them itself. */
static void tell_caveats(const ht_context *context, const ht_pass *pass)
{
    if (!context->json && !(context->traits & HT_WRITES_DATA) && !streams_go_together())
        ht_print_caveats(stdout, &pass->caveats);
    if (fflush(stdout) == 0)
        ht_caveats_warn(&pass->caveats, context->json ? "incomplete" : NULL);
}

/* The page and watch's dashboard show this line themselves. */
static void tell_passed_over(const ht_context *context)
{
    enum { WIDTH = 120 };
    bool in_lines = context->traits & HT_FOLLOWS_GROWTH && !ht_terminal_takes_codes(stdout);
    if (context->json || (context->traits & HT_WRITES_DATA && !in_lines))
        return;
    char *text = ht_passed_over_text(context->pass->namer, ht_lists_all(&context->listing) ? 0 : WIDTH);
    if (text && fflush(stdout) == 0)
        ht_print(in_lines ? stderr : stdout, HT_DIM, in_lines ? "%s\n" : "\n%s\n", text);
    free(text);
}

static void tell_symbol_hints(const ht_context *context)
{
    char *text =
        context->json || context->traits & HT_WRITES_DATA ? NULL : ht_symbol_hints_text(context->pass->namer);
    if (text)
        ht_print(stdout, HT_DIM, "\n%s\n", text);
    free(text);
}

void ht_context_suggest(ht_context *context, const char *command, const char *flags)
{
    context->next = ht_copy(command);
    context->next_flags = flags;
}

int ht_context_run_as(const ht_args *args, unsigned traits, ht_command_body *body, ht_error *error)
{
    ht_json json = {.out = stdout};
    ht_context context = {.args = args,
                          .traits = traits,
                          .path = ht_args_operands(args)[0],
                          .json = ht_args_has(args, "json") ? &json : NULL};
    context.typed = ht_args_typed_input(args, context.path, false);
    context.typed_with_elf = ht_args_typed_input(args, context.path, true);
    if (prepare(&context, error))
        body(&context, error);
    if (context.pass && !ht_failed(error)) {
        tell_symbol_hints(&context);
        tell_passed_over(&context);
        if (context.next)
            ht_print_next(stdout, context.next, context.typed_with_elf, context.next_flags);
        tell_caveats(&context, context.pass);
        if (context.second)
            tell_caveats(&context, context.second);
    }
    free(context.next);
    free(context.typed);
    free(context.typed_with_elf);
    ht_pass_close(context.second);
    ht_pass_close(context.pass);
    ht_suppressions_release(&context.suppressions);
    free((void *)context.selection.focus.items);
    free((void *)context.scope.processes.items);
    return (int)context.status;
}

/* FreeRTOS is known to log whole blocks, so it is meant unless the flags describe another allocator. */
#define USUAL_BLOCK_LOGGER "heap4"

#define SPACE_FLAG                                                                                           \
    {                                                                                                        \
        "space", "NAME", "which memory: malloc, mmap, or a pool that the program names (default: malloc)", 0 \
    }

const ht_flag ht_space_flags[] = {SPACE_FLAG, {0}};

const ht_flag ht_input_flags[] = {
    SPACE_FLAG,
    {"pattern", "OP=TEXT",
     "how a log prints one operation, such as 'malloc=+ {address} {size}'; repeat it for each", 0},
    {"block-sizes", NULL,
     "a log's sizes include the allocator's header, as FreeRTOS's traceMALLOC gives them", 0},
    {0},
};

bool ht_args_input(const ht_args *args, ht_input_options *options, ht_error *error)
{
    const char *space = ht_args_value(args, "space");
    *options = (ht_input_options){.space = space && strcmp(space, HT_MALLOC_SPACE) != 0 ? space : NULL,
                                  .elf = ht_args_value(args, "elf"),
                                  .block_sizes = ht_args_has(args, "block-sizes")};
    for (const char *pattern; (pattern = ht_args_nth(args, "pattern", options->pattern_count));) {
        if (options->pattern_count == HT_PATTERNS_MAX)
            return ht_fail(error, "--pattern can be given at most %d times", HT_PATTERNS_MAX);
        options->patterns[options->pattern_count++] = pattern;
    }
    ht_heap_options *allocator = &options->allocator;
    if (!ht_args_heap(args, allocator, error))
        return false;
    options->adds_headers = allocator->word || ht_heap_options_has_overhead(allocator);
    if (ht_args_has(args, "policy") || ht_args_has(args, "header"))
        allocator->word = ht_heap_options_word(allocator);
    else
        ht_policy_find(USUAL_BLOCK_LOGGER, &allocator->policy);
    return true;
}

/* Takes over `typed`. */
static char *with_word(char *typed, const char *flag, const char *value)
{
    char *word = ht_shell_word(value);
    char *longer = ht_format("%s%s%s%s", typed, *typed ? " " : "", flag, word);
    free(word);
    free(typed);
    return longer;
}

char *ht_args_typed_input(const ht_args *args, const char *path, bool with_elf)
{
    char *typed = ht_copy(ht_args_has(args, "block-sizes") ? "--block-sizes" : "");
    const char *value;
    for (size_t i = 0; (value = ht_args_nth(args, "pattern", i)); i++)
        typed = with_word(typed, "--pattern ", value);
    bool names_frames = with_elf || ht_args_has(args, "focus");
    if (names_frames && (value = ht_args_value(args, "elf")))
        typed = with_word(typed, "--elf ", value);
    if (names_frames && (value = ht_args_value(args, "sysroot")))
        typed = with_word(typed, "--sysroot ", value);
    typed = with_word(typed, "", path);
    static const char *const selecting[][2] = {{"space", "--space "}, {"from", "--from "},
                                               {"to", "--to "},       {"thread", "--thread "},
                                               {"focus", "--focus "}, {"process", "--process "}};
    for (size_t flag = 0; flag < HT_COUNT(selecting); flag++)
        for (size_t i = 0; (value = ht_args_nth(args, selecting[flag][0], i)); i++)
            typed = with_word(typed, selecting[flag][1], value);
    return ht_args_has(args, "all") ? with_word(typed, "", "--all") : typed;
}
