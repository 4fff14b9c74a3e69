#include "tools/symbols/demangle.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tools/support/child.h"
#include "tools/support/terminal.h"
#include "tools/symbols/functions.h"

enum { MANGLED_MAX = 30000 }; /* c++filt splits longer words */

static bool start(ht_demangler *demangler)
{
    static const char *const arguments[] = {"c++filt", "--no-verbose", "--no-strip-underscore", NULL};
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return false;
    demangler->pid = ht_child_start(arguments, ends[1], ends[1], HT_CHILD_NULL);
    int error = errno;
    close(ends[1]);
    if (demangler->pid < 0)
        close(ends[0]);
    else if (!(demangler->answers = fdopen(ends[0], "r")))
        ht_out_of_memory();
    errno = error;
    return demangler->pid >= 0;
}

void ht_demangler_stop(ht_demangler *demangler)
{
    if (demangler->answers) {
        shutdown(fileno(demangler->answers), SHUT_RDWR); /* a forked child may share the descriptor */
        fclose(demangler->answers);
        ht_child_wait(demangler->pid);
    }
    demangler->answers = NULL;
}

/* NULL if there is no answer. */
static char *ask(ht_demangler *demangler, const char *name)
{
    char *line = ht_format("%s\n", name);
    size_t size = strlen(line);
    ssize_t length = send(fileno(demangler->answers), line, size, MSG_NOSIGNAL);
    length = length == (ssize_t)size ? getline(&line, &size, demangler->answers) : 0;
    if (length > 0 && line[length - 1] == '\n') {
        line[length - 1] = '\0';
        return line;
    }
    free(line);
    return NULL;
}

char *ht_demangle(ht_demangler *demangler, char *name)
{
    static bool failed;
    if (failed || !ht_is_mangled(name) || strlen(name) > MANGLED_MAX || strchr(name, '\n'))
        return name;
    bool started = demangler->answers || start(demangler);
    char *answer = started ? ask(demangler, name) : NULL;
    if (answer) {
        free(name);
        return answer;
    }
    failed = true;
    if (!started && errno == ENOENT)
        ht_warn("c++filt is not installed; install binutils to see C++ and Rust names demangled");
    else
        ht_warn("c++filt: %s; C++ and Rust names stay mangled",
                started ? "it stopped answering" : strerror(errno));
    return name;
}
