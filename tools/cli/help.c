#include "tools/cli/help.h"

#include <string.h>

#include "tools/cli/args.h"
#include "tools/support/terminal.h"

enum { PAGE_WIDTH = 80, WIDEST_PAGE = 100, SUMMARY_COLUMN = 11, FLAG_HELP_COLUMN = 26 };

const ht_command ht_tool_overview = {
    .name = "heaptrace",
    .summary = "record a program's heap and explain it",
    .description = "Records every malloc and free of a program into a trace, then shows who holds the "
                   "memory, what fragments it and how small the heap could be. A TRACE is a recording, a "
                   "table of calls, a device's log, a malloc-lab .rep file, or the log of mtrace, ltrace or "
                   "valgrind. It may "
                   "be compressed, or - for standard input.",
    .examples = "# record a program, then see where its memory went\n"
                "heaptrace run -o ls.htr ls -l\n"
                "heaptrace report ls.htr\n"
                "# fail a build whose peak is over budget\n"
                "heaptrace check ls.htr --max-peak 10M\n",
};

/* Prints a paragraph whose lines start at `indent`, given that `column` characters are already there. */
static void print_wrapped(const char *text, int column, int indent)
{
    unsigned terminal = ht_terminal_width(stdout);
    int width = terminal ? (int)ht_min(terminal, WIDEST_PAGE) : PAGE_WIDTH;
    if (column > 0 && column + 2 > indent) {
        putchar('\n');
        column = 0;
    }
    for (text += strspn(text, " \n"); *text; text += strspn(text, " \n")) {
        int length = (int)strcspn(text, " \n");
        if (column > indent && column + 1 + length > width) {
            putchar('\n');
            column = 0;
        }
        column += printf("%*s%.*s", column > indent ? 1 : indent - column, "", length, text);
        text += length;
    }
    putchar('\n');
}

static void print_heading(const char *heading)
{
    ht_print(stdout, HT_BOLD, "\n%s:\n", heading);
}

static void print_examples(const char *lines)
{
    print_heading("Examples");
    while (*lines) {
        int length = (int)strcspn(lines, "\n");
        ht_print(stdout, *lines == '#' ? HT_DIM : HT_PLAIN, "  %.*s\n", length, lines);
        lines += length + (lines[length] == '\n');
    }
}

/* A long list of choices goes on in the next line. Returns the column that it ends in. */
static int print_value(const char *value, int column)
{
    int indent = column += printf(" ");
    for (int length; *value; value += length) {
        length = (int)strcspn(value, "|");
        length += value[length] == '|';
        if (column > indent && column + length > PAGE_WIDTH)
            column = printf("\n%*s", indent, "") - 1;
        column += printf("%.*s", length, value);
    }
    return column;
}

static void print_flag(const ht_flag *flag)
{
    int column =
        flag->letter ? printf("  -%c, --%s", flag->letter, flag->name) : printf("      --%s", flag->name);
    if (flag->value)
        column = print_value(flag->value, column);
    print_wrapped(flag->help, column, FLAG_HELP_COLUMN);
}

void ht_help_tool(const ht_command *const commands[])
{
    ht_print(stdout, HT_BOLD, "Usage: ");
    puts("heaptrace COMMAND [options] [operands]\n"
         "       heaptrace help [COMMAND | --man | --completion]\n"
         "       heaptrace --version\n");
    print_wrapped(ht_tool_overview.description, 0, 0);
    print_heading("Commands");
    for (; *commands; commands++)
        print_wrapped((*commands)->summary, printf("  %s", (*commands)->name), SUMMARY_COLUMN);
    print_examples(ht_tool_overview.examples);
    puts("\nFor a command's flags and examples: heaptrace help COMMAND");
}

void ht_help_command(const ht_command *command)
{
    ht_print(stdout, HT_BOLD, "Usage: ");
    printf("heaptrace %s [options] %s%s\n\n", command->name,
           ht_command_starts_program(command) ? "[--] " : "", command->operands);
    print_wrapped(command->description, 0, 0);
    print_heading("Options");
    const ht_flag *flag;
    for (size_t n = 0; (flag = ht_command_flag(command, n)); n++)
        print_flag(flag);
    print_examples(command->examples);
}
