/* Demangles names with one c++filt process, started at the first mangled name. If that cannot run, the user
 * is told once, and names stay as they are. */
#ifndef HT_SYMBOLS_DEMANGLE_H
#define HT_SYMBOLS_DEMANGLE_H

#include <stdio.h>
#include <sys/types.h>

/* All zeroes is one that has not been started. */
typedef struct {
    FILE *answers; /* a socket, which also takes the questions */
    pid_t pid;
} ht_demangler;

/* Takes over `name`, and returns it or its demangled form. The caller frees that. */
char *ht_demangle(ht_demangler *demangler, char *name);
void ht_demangler_stop(ht_demangler *demangler);

#endif
