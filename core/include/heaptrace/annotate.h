/* Lets a program tell heaptrace what it is doing. There is no library to link, and in a program that is not
 * traced each call only tests a pointer. For C and C++, with gcc or clang. */
#ifndef HEAPTRACE_ANNOTATE_H
#define HEAPTRACE_ANNOTATE_H

#ifdef __cplusplus
extern "C" {
#endif

/* The rest of this header is the interface; these two are not. libheaptrace.so defines the hook. The linker
 * of a non-PIE program takes a missing weak function for null at once, unless it is reached through the
 * GOT. */
__attribute__((weak, visibility("default"))) void heaptrace_hook_mark(const char *name);
#if defined(__x86_64__)
#define HEAPTRACE_FIND_HOOK(pointer, hook)                                                                   \
    __asm__(".weak " #hook "\n\t{movq " #hook "@GOTPCREL(%%rip), %0|mov %0, [rip + " #hook "@GOTPCREL]}"     \
            : "=r"(pointer))
#elif defined(__aarch64__)
#define HEAPTRACE_FIND_HOOK(pointer, hook)                                                                   \
    __asm__(".weak " #hook "\n\tadrp %0, :got:" #hook "\n\tldr %0, [%0, :got_lo12:" #hook "]" : "=r"(pointer))
#else
#define HEAPTRACE_FIND_HOOK(pointer, hook) ((pointer) = (hook))
#endif

/* Names this moment of the trace, for `--from mark:NAME` and its kin. The first 256 bytes of the name are
 * kept. Thread-safe. */
static __inline__ void heaptrace_mark(const char *name)
{
    void (*hook)(const char *);
    HEAPTRACE_FIND_HOOK(hook, heaptrace_hook_mark);
    if (hook)
        hook(name);
}

#ifdef __cplusplus
}
#endif

#endif
