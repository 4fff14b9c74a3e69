#include "tools/symbols/binutils.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tools/support/child.h"
#include "tools/support/strings.h"
#include "tools/support/terminal.h"

enum { MANGLED_MAX = 30000 }; /* c++filt splits longer words */

static void explain_failure(const char *name, int error)
{
    static bool told;
    if (told)
        return;
    told = true;
    if (error == ENOENT)
        ht_warn("%s is not installed; install binutils for files, lines, inlined frames and demangled names",
                name);
    else
        ht_warn("%s: %s; some files, lines or demangled names are missing", name,
                error ? strerror(error) : "it stopped answering");
}

static bool start(ht_binutil *program, const char *const arguments[])
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return false;
    program->pid = ht_child_start(arguments, ends[1], ends[1], HT_CHILD_NULL);
    int error = errno;
    close(ends[1]);
    if (program->pid < 0)
        close(ends[0]);
    else if (!(program->answers = fdopen(ends[0], "r")))
        ht_out_of_memory();
    errno = error;
    return program->pid >= 0;
}

void ht_binutil_stop(ht_binutil *program)
{
    if (program->answers) {
        shutdown(fileno(program->answers), SHUT_RDWR); /* a forked child may share the descriptor */
        fclose(program->answers);
        ht_child_wait(program->pid);
    }
    free(program->line);
    program->line = NULL;
    program->answers = NULL;
}

static bool give_up(ht_binutil *program, const char *name, int error)
{
    explain_failure(name, error);
    ht_binutil_stop(program);
    program->failed = true;
    return false;
}

/* Takes over `question`. */
static bool ask(ht_binutil *program, const char *const arguments[], char *question)
{
    ssize_t length = (ssize_t)strlen(question);
    if (!program->failed && !program->answers && !start(program, arguments))
        give_up(program, arguments[0], errno);
    if (program->answers && send(fileno(program->answers), question, (size_t)length, MSG_NOSIGNAL) != length)
        give_up(program, arguments[0], 0);
    free(question);
    return !program->failed;
}

static bool read_line(ht_binutil *program, const char *name)
{
    ssize_t length = program->failed ? 0 : getline(&program->line, &program->line_capacity, program->answers);
    if (length <= 0 || program->line[length - 1] != '\n')
        return give_up(program, name, 0);
    program->line[length - 1] = '\0';
    return true;
}

char *ht_demangle(ht_binutil *cxxfilt, char *name)
{
    static const char *const arguments[] = {"c++filt", "--no-verbose", "--no-strip-underscore", NULL};
    bool mangled = ht_starts_with(name, "_Z") || (ht_starts_with(name, "_R") && strpbrk(name, "123456789"));
    if (!mangled || strlen(name) > MANGLED_MAX || strchr(name, '\n') ||
        !ask(cxxfilt, arguments, ht_format("%s\n", name)) || !read_line(cxxfilt, arguments[0]))
        return name;
    free(name);
    return ht_copy(cxxfilt->line);
}

/* "FILE:LINE", perhaps followed by " (discriminator N)". A file without a line is a guess. */
static void parse_place(char *text, ht_source_line *place)
{
    char *colon = strrchr(text, ':');
    uint32_t line = colon ? (uint32_t)strtoul(colon + 1, NULL, 10) : 0;
    if (line == 0 || ht_starts_with(text, "??:"))
        return;
    *colon = '\0';
    place->file = ht_copy(text);
    place->line = line;
}

/* Reads pairs of lines up to the next address, into `lines` unless that is NULL. */
static void read_answer(ht_binutil *addr2line, ht_source_lines *lines)
{
    while (read_line(addr2line, "addr2line") && !ht_starts_with(addr2line->line, "0x")) {
        ht_source_line *place = lines ? HT_PUSH(*lines) : NULL;
        if (place && strcmp(addr2line->line, "??") != 0)
            place->function = ht_copy(addr2line->line);
        if (read_line(addr2line, "addr2line") && place)
            parse_place(addr2line->line, place);
    }
}

/* GNU addr2line 2.40 misses many of the inlined frames in clang's DWARF 5, so there LLVM's is tried first.
 * It must not ask a debuginfod server for what we have just given it. */
static void start_finder(ht_line_finder *finder, const ht_elf *elf, const char *arguments[])
{
    if (elf->has_indexed_dwarf) {
        const char *gnu = arguments[0];
        unsetenv("DEBUGINFOD_URLS");
        arguments[0] = "llvm-addr2line";
        start(&finder->addr2line, arguments);
        arguments[0] = gnu;
    }
    if (!finder->addr2line.answers && !start(&finder->addr2line, arguments))
        give_up(&finder->addr2line, arguments[0], errno);
}

/* An answer has no end mark, so each question ends with an address outside every section. And it is asked
 * twice: at first, addr2line calls an inlined C++ function that has no linkage name after its host. */
ht_source_lines ht_find_lines(ht_line_finder *finder, const ht_elf_file *file, uint64_t address)
{
    ht_binutil *addr2line = &finder->addr2line;
    ht_source_lines lines = {0};
    char *flag = ht_format("--exe=%s", file->path);
    const char *arguments[] = {"addr2line", "--addresses", "--functions", "--inlines", flag, NULL};
    bool first = !addr2line->answers && !addr2line->failed;
    if (first)
        start_finder(finder, &file->elf, arguments);
    if (ask(addr2line, arguments,
            ht_format("0x%" PRIx64 "\n0x%" PRIx64 "\n0xffffffffffffffff\n", address, address))) {
        if (first) /* while addr2line is reading too */
            finder->first_files = ht_first_files_read(&file->elf);
        read_answer(addr2line, NULL); /* what is left of the last end mark */
        read_answer(addr2line, NULL);
        read_answer(addr2line, &lines);
    }
    free(flag);
    char *corrected =
        lines.count && lines.items[0].file ? ht_first_files_find(&finder->first_files, address) : NULL;
    if (corrected) {
        free(lines.items[0].file);
        lines.items[0].file = corrected;
    }
    return lines;
}

void ht_line_finder_stop(ht_line_finder *finder)
{
    ht_binutil_stop(&finder->addr2line);
    ht_first_files_release(&finder->first_files);
}
