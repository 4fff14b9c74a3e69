#include "tools/commands/context.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

const ht_flag ht_selection_flags[] = {
    {"from", "N", "start at event N (default: the first)", 0},
    {"to", "N", "stop after event N (default: the last)", 0},
    {"thread", "ID", "only the calls of this thread", 0},
    {0},
};

const ht_flag ht_naming_flags[] = {
    {"skip", "PATTERN", "pass over matching functions, such as your own wrappers; may be repeated", 0},
    {"sysroot", "DIR", "look for the program and its libraries under this folder", 0},
    {"elf", "FILE", "name the callers in a device's log from this firmware", 0},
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

static bool read_moment(const ht_args *args, const char *flag, ht_moment *moment, ht_error *error)
{
    const char *text = ht_args_value(args, flag);
    bool has_worst = strstr(ht_args_flag(args, flag) ? ht_args_flag(args, flag)->value : "", "worst");
    if (!text || (has_worst && strcasecmp(text, "worst") == 0))
        return true;
    moment->kind = strcasecmp(text, "peak") == 0  ? HT_AT_PEAK
                   : strcasecmp(text, "end") == 0 ? HT_AT_END
                                                  : HT_AT_EVENT;
    if (moment->kind != HT_AT_EVENT ||
        (ht_flag_number(text, &moment->event) && moment->event != HT_LAST_EVENT))
        return true;
    return ht_fail(error, "--%s: \"%s\" is not %speak, end or an event's number", flag, text,
                   has_worst ? "worst, " : "");
}

static bool read_selection(const ht_args *args, ht_selection *selection, ht_error *error)
{
    *selection = (ht_selection){.one_thread = ht_args_has(args, "thread")};
    uint64_t thread = 0;
    if (!read_moment(args, "from", &selection->from, error) ||
        !read_moment(args, "to", &selection->to, error) || !read_moment(args, "at", &selection->at, error) ||
        !ht_args_number(args, "thread", &thread, error))
        return false;
    selection->thread = (uint32_t)thread;
    return thread <= HT_THREAD_MAX ||
           ht_fail(error, "--thread: %" PRIu64 " is above the limit of %d", thread, HT_THREAD_MAX);
}

ht_pass *ht_context_open(const ht_context *context, const char *path, ht_error *error)
{
    const ht_args *args = context->args;
    ht_selection selection;
    ht_input_options options;
    ht_pass *pass = read_selection(args, &selection, error) && ht_args_input(args, &options, error)
                        ? ht_pass_open(path, &options, ht_args_value(args, "sysroot"), error)
                        : NULL;
    const char *pattern;
    for (size_t i = 0; pass && (pattern = ht_args_nth(args, "skip", i)); i++)
        ht_namer_skip(pass->namer, pattern);
    if (pass && ht_pass_select(pass, &selection, error))
        return pass;
    ht_pass_close(pass);
    return NULL;
}

static bool read_listing(const ht_args *args, ht_listing *listing, ht_error *error)
{
    unsigned sort = HT_BY_PEAK;
    uint64_t top = 0;
    if (!ht_args_choice(args, "sort", &sort, error) || !ht_args_number(args, "top", &top, error))
        return false;
    *listing = (ht_listing){.sorted = ht_args_has(args, "sort"),
                            .sort = sort,
                            .has_top = ht_args_has(args, "top"),
                            .top = top,
                            .whole_stacks = ht_args_has(args, "json")};
    return true;
}

static bool prepare(ht_context *context, ht_error *error)
{
    const char *file;
    for (size_t i = 0; (file = ht_args_nth(context->args, "suppress", i)); i++)
        if (!ht_suppressions_read(&context->suppressions, file, error))
            return false;
    if (!read_listing(context->args, &context->listing, error) ||
        !(context->pass = ht_context_open(context, context->path, error)))
        return false;
    context->heap = context->pass->catalog->process.heap;
    return ht_args_heap(context->args, &context->heap, error);
}

int ht_context_run(const ht_args *args, ht_command_body *body, ht_error *error)
{
    ht_json json = {.out = stdout};
    ht_context context = {
        .args = args, .path = ht_args_operands(args)[0], .json = ht_args_has(args, "json") ? &json : NULL};
    context.typed = ht_args_typed_input(args, context.path, false);
    context.typed_with_elf = ht_args_typed_input(args, context.path, true);
    if (prepare(&context, error))
        body(&context, error);
    free(context.typed);
    free(context.typed_with_elf);
    ht_pass_close(context.pass);
    ht_suppressions_release(&context.suppressions);
    return context.status;
}
