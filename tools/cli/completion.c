#include "tools/cli/help.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "tools/cli/args.h"

/* Bash splits --flag=value into three words. Where this offers nothing, bash offers file names. */
static const char completer[] =
    "_heaptrace() {\n"
    "    local word=${COMP_WORDS[COMP_CWORD]} command=${COMP_WORDS[1]} flag='' at=2 operands=0\n"
    "    COMPREPLY=()\n"
    "    if ((COMP_CWORD == 1)) || [[ $command == help ]]; then\n"
    "        compopt +o default 2>/dev/null\n"
    "        _heaptrace_offer -W \"$(_heaptrace_words '') help --help --version\"\n"
    "        return\n"
    "    fi\n"
    "    for (( ; at < COMP_CWORD; at++)); do\n"
    "        if [[ $flag ]]; then\n"
    "            [[ ${COMP_WORDS[at]} == = ]] || flag=''\n"
    "        elif [[ ${COMP_WORDS[at]} != -* ]]; then\n"
    "            operands=$((operands + 1))\n"
    "        elif _heaptrace_words \"$command ${COMP_WORDS[at]}\" >/dev/null; then\n"
    "            flag=${COMP_WORDS[at]}\n"
    "        fi\n"
    "    done\n"
    "    if _heaptrace_words \"$command PROGRAM\" && ((operands > 0)); then\n"
    "        return\n"
    "    elif [[ $flag ]]; then\n"
    "        word=${word#=}\n"
    "        _heaptrace_offer -W \"$(_heaptrace_words \"$command $flag\")\"\n"
    "    elif [[ $word == -* ]]; then\n"
    "        _heaptrace_offer -W \"$(_heaptrace_words \"$command\")\"\n"
    "    elif _heaptrace_words \"$command PROGRAM\" && [[ $word != */* ]]; then\n"
    "        _heaptrace_offer -c\n"
    "    fi\n"
    "}\n"
    "\n"
    "_heaptrace_offer() {\n"
    "    mapfile -t COMPREPLY < <(compgen \"$@\" -- \"$word\")\n"
    "}\n"
    "\n"
    "complete -o default -F _heaptrace heaptrace";

/* Of "N|peak|end", the words to type as they are: those in capitals stand for something else. */
static void print_choices(const char *value)
{
    while (*value) {
        int length = (int)strcspn(value, "|");
        if (!isupper((unsigned char)*value))
            printf(" %.*s", length, value);
        value += length + (value[length] == '|');
    }
}

static void print_command(const ht_command *command)
{
    const ht_flag *flag;
    printf("    '%s') echo '", command->name);
    for (size_t n = 0; (flag = ht_command_flag(command, n)); n++)
        printf(" --%s", flag->name);
    puts("' ;;");
    if (ht_command_starts_program(command))
        printf("    '%s PROGRAM') ;;\n", command->name);
    for (size_t n = 0; (flag = ht_command_flag(command, n)); n++) {
        if (!flag->value)
            continue;
        printf("    '%s --%s'", command->name, flag->name);
        if (flag->letter)
            printf(" | '%s -%c'", command->name, flag->letter);
        printf(") echo '");
        print_choices(flag->value);
        puts("' ;;");
    }
}

void ht_completion_print(const ht_command *const commands[])
{
    puts("# Bash completion for heaptrace, from `heaptrace help --completion`.\n"
         "\n"
         "# What may follow nothing, a command, or a command and a flag that takes a value.\n"
         "_heaptrace_words() {\n"
         "    case $1 in");
    printf("    '') echo '");
    for (const ht_command *const *command = commands; *command; command++)
        printf(" %s", (*command)->name);
    puts("' ;;");
    for (; *commands; commands++)
        print_command(*commands);
    puts("    *) return 1 ;;\n"
         "    esac\n"
         "}\n");
    puts(completer);
}
