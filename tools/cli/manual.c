
#include <stdio.h>
#include <string.h>

#include "core/base/version.h"
#include "tools/cli/args.h"
#include "tools/cli/help.h"

typedef struct {
    const char *term;
    const char *meaning;
} definition;

static const definition variables[] = {
    {"LD_PRELOAD=libheaptrace.so", "Records a program without heaptrace run. The variables below then take "
                                   "the place of run's flags."},
    {"HEAPTRACE_OUTPUT", "As --output."},
    {"HEAPTRACE_STACKS", "As --stacks."},
    {"HEAPTRACE_PRINT", "As --print."},
    {"HEAPTRACE_POLICY, HEAPTRACE_HEAP_SIZE, HEAPTRACE_ALIGN, HEAPTRACE_HEADER, HEAPTRACE_WORD",
     "As the flags of the same names."},
    {"HEAPTRACE_ENFORCE", "When 1, as --enforce."},
    {"NO_COLOR", "When not empty, turns colour off."},
    {0},
};

static const definition statuses[] = {
    {"0", "Done."},
    {"1", "A check or a verification failed."},
    {"2", "Bad usage, unreadable input or a failed write."},
    {"other", "run passes on the status of its program."},
    {0},
};

/* Starts with a zero-width character, so that no text is taken for a request. Dashes and quotes stay
 * ASCII, so that they can be pasted into a shell. */
static void print_text(const char *text, size_t length)
{
    fputs("\\&", stdout);
    for (; length > 0 && *text; text++, length--) {
        switch (*text) {
        case '\\':
            fputs("\\e", stdout);
            break;
        case '-':
            fputs("\\-", stdout);
            break;
        case '\'':
            fputs("\\(aq", stdout);
            break;
        default:
            putchar(*text == '\n' ? ' ' : *text);
        }
    }
}

static void print_between(const char *before, const char *text, const char *after)
{
    fputs(before, stdout);
    print_text(text, SIZE_MAX);
    fputs(after, stdout);
}

static void print_examples(const char *lines)
{
    puts(".PP\n.RS 4\n.EX");
    while (*lines) {
        size_t length = strcspn(lines, "\n");
        print_text(lines, length);
        putchar('\n');
        lines += length + (lines[length] == '\n');
    }
    puts(".EE\n.RE");
}

static void print_flag(const ht_flag *flag)
{
    puts(".TP");
    if (flag->letter)
        printf("\\fB\\-%c\\fR, ", flag->letter);
    print_between("\\fB\\-\\-", flag->name, "\\fR");
    if (flag->value)
        print_between(" \\fI", flag->value, "\\fR");
    print_between("\n", flag->help, "\n");
}

static void print_command(const ht_command *command)
{
    printf(".SS heaptrace %s [options] ", command->name);
    print_between("", command->operands, "\n");
    print_between("", command->description, "\n");
    const ht_flag *flag;
    for (size_t n = 0; (flag = ht_command_flag(command, n)); n++)
        if (strcmp(flag->name, "help") != 0)
            print_flag(flag);
    print_examples(command->examples);
}

static void print_definition(definition entry)
{
    print_between(".TP\n\\fB", entry.term, "\\fR\n");
    print_between("", entry.meaning, "\n");
}

static void print_definitions(const char *heading, const definition *list)
{
    printf(".SH %s\n", heading);
    for (; list->term; list++)
        print_definition(*list);
}

void ht_manual_print(const ht_command *const commands[])
{
    puts(".TH HEAPTRACE 1 \"\" \"heaptrace " HT_VERSION "\" \"User Commands\"\n.nh\n.ad l");
    print_between(".SH NAME\nheaptrace \\- ", ht_tool_overview.summary, "\n");
    puts(".SH SYNOPSIS\n"
         "\\fBheaptrace\\fR \\fICOMMAND\\fR [\\fIoptions\\fR] [\\fIoperands\\fR]\n.br\n"
         "\\fBheaptrace help\\fR [\\fICOMMAND\\fR]\n.br\n"
         "\\fBheaptrace \\-\\-version\\fR");
    print_between(".SH DESCRIPTION\n", ht_tool_overview.description, "\n");
    for (const ht_command *const *command = commands; *command; command++)
        print_definition((definition){(*command)->name, (*command)->summary});
    puts(".SH COMMANDS");
    for (; *commands; commands++)
        print_command(*commands);
    print_definitions("EXIT STATUS", statuses);
    print_definitions("ENVIRONMENT", variables);
    puts(".SH EXAMPLES");
    print_examples(ht_tool_overview.examples);
    puts(".SH SEE ALSO\n.BR ld.so (8),\n.BR malloc (3),\n.BR mtrace (3)");
}
