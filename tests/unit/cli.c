/* A tool with made-up commands, through which cli.bats and output.bats see the shared parts. */
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/cli/dispatch.h"
#include "tools/output/json.h"
#include "tools/output/table.h"
#include "tools/support/child.h"
#include "tools/support/output_file.h"
#include "tools/support/progress.h"
#include "tools/support/terminal.h"

static const ht_flag flags[] = {
    {"output", "FILE", "where to write", 'o'},
    {"quiet", NULL, "say less", 'q'},
    {"top", "N", "how many", 0},
    {"limit", "SIZE", "how much", 0},
    {"view", "list|map|table", "how to show it", 0},
    {0},
};

static int show_flags(const ht_args *args, ht_error *error)
{
    uint64_t top = 10;
    uint64_t limit = 0;
    unsigned view = 0;
    ht_heap_options heap = {.header = 16};
    if (!ht_args_number(args, "top", &top, error) || !ht_args_size(args, "limit", &limit, error) ||
        !ht_args_choice(args, "view", &view, error) || !ht_args_heap(args, &heap, error))
        return HT_EXIT_BAD_INPUT;
    printf("top=%" PRIu64 " limit=%" PRIu64 " view=%u quiet=%d heap=%" PRIu64 "+%" PRIu64, top, limit, view,
           ht_args_has(args, "quiet"), heap.heap_size, heap.header);
    for (size_t n = 0; ht_args_nth(args, "output", n); n++)
        printf(" output=%s", ht_args_nth(args, "output", n));
    for (char *const *operand = ht_args_operands(args); *operand; operand++)
        printf(" [%s]", *operand);
    putchar('\n');
    return HT_EXIT_DONE;
}

static int print_forever(const ht_args *args, ht_error *error)
{
    (void)args, (void)error;
    while (puts("more") != EOF || errno == EPIPE)
        continue;
    return HT_EXIT_DONE;
}

static int become_program(const ht_args *args, ht_error *error)
{
    execvp(ht_args_operands(args)[0], ht_args_operands(args));
    return ht_fail(error, "cannot start");
}

static int start_child(const ht_args *args, ht_error *error)
{
    /* Crossed, so that a careless dup2 loses one of them. */
    pid_t child = ht_child_start((const char *const *)ht_args_operands(args), HT_CHILD_NULL, STDERR_FILENO,
                                 STDOUT_FILENO);
    return child < 0 ? ht_fail(error, "%s", strerror(errno)) : ht_child_wait(child);
}

static int print_json(const ht_args *args, ht_error *error)
{
    (void)error;
    ht_json json = {.out = stdout, .compact = ht_args_has(args, "quiet")};
    ht_json_object(&json, NULL);
    ht_json_string(&json, "text", ht_args_operands(args)[0]);
    ht_json_array(&json, "values");
    ht_json_uint(&json, NULL, UINT64_MAX);
    ht_json_int(&json, NULL, INT64_MIN);
    ht_json_real(&json, NULL, 0.1);
    ht_json_real(&json, NULL, NAN);
    ht_json_bool(&json, NULL, true);
    ht_json_null(&json, NULL);
    ht_json_object(&json, NULL);
    ht_json_end_object(&json);
    ht_json_end_array(&json);
    ht_json_end_object(&json);
    return HT_EXIT_DONE;
}

static int print_table(const ht_args *args, ht_error *error)
{
    (void)error;
    char *const *cell = ht_args_operands(args);
    ht_table *table = ht_table_create(*cell++);
    for (; *cell; cell++)
        ht_table_cell(table, "%s", *cell);
    ht_table_finish(table, stdout);
    return HT_EXIT_DONE;
}

static int print_name(const ht_args *args, ht_error *error)
{
    (void)error;
    ht_print(stdout, HT_BAD, "name: %s\n%.1f%%\n", ht_args_operands(args)[0], 2.5);
    ht_warn("%s", ht_args_operands(args)[0]);
    return HT_EXIT_DONE;
}

static int quote_word(const ht_args *args, ht_error *error)
{
    (void)error;
    char *word = ht_shell_word(ht_args_operands(args)[0]);
    ht_print(stdout, HT_PLAIN, "%s\n", word);
    free(word);
    return HT_EXIT_DONE;
}

static int work_slowly(const ht_args *args, ht_error *error)
{
    ht_progress_show("starting", 0, 4);
    if (ht_args_operands(args)[0])
        usleep(1100 * 1000);
    ht_progress_show("reading", 1, 4);
    return ht_fail(error, "gave up");
}

static int write_file(const ht_args *args, ht_error *error)
{
    const char *ending = ht_args_operands(args)[0];
    ht_output_file file;
    if (!ht_output_open(&file, ht_args_value(args, "output"), error))
        return HT_EXIT_BAD_INPUT;
    fprintf(file.out, "%*s\n", strcmp(ending, "large") == 0 ? 100000 : 0, "new");
    if (strcmp(ending, "killed") == 0)
        raise(SIGKILL);
    if (strcmp(ending, "discard") == 0)
        ht_output_discard(&file);
    else
        ht_output_commit(&file, error);
    return HT_EXIT_DONE;
}

#define COMMAND(name, operands, run)                                                                         \
    &(ht_command)                                                                                            \
    {                                                                                                        \
        name, operands, "a summary", "A description.", "# a comment\nheaptrace " name "\n",                  \
            {flags, ht_heap_flags}, run                                                                      \
    }

int main(int argc, char **argv)
{
    const ht_command *const commands[] = {
        COMMAND("show", "OLD [NEW]", show_flags),    COMMAND("start", "PROGRAM...", show_flags),
        COMMAND("flood", "", print_forever),         COMMAND("become", "PROGRAM...", become_program),
        COMMAND("child", "PROGRAM...", start_child), COMMAND("json", "TEXT", print_json),
        COMMAND("table", "CELL...", print_table),    COMMAND("name", "NAME", print_name),
        COMMAND("quote", "WORD", quote_word),        COMMAND("work", "[SLOWLY]", work_slowly),
        COMMAND("write", "ENDING", write_file),      NULL};
    return ht_dispatch(commands, argc, argv);
}
