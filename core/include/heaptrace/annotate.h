/* Lets a program tell heaptrace what it is doing. There is no library to link, and in a program that is not
 * traced each call only tests a pointer. For C and C++. The calls do nothing at all unless gcc or clang
 * builds them for 64-bit Linux, so they can stay in a firmware's source. */
#ifndef HEAPTRACE_ANNOTATE_H
#define HEAPTRACE_ANNOTATE_H

#include <stddef.h>

#if !defined(__GNUC__) || !defined(__linux__) || !defined(__LP64__)

#define heaptrace_mark(name) ((void)(name))
#define heaptrace_pool_alloc(pool, block, size) ((void)(pool), (void)(block), (void)(size))
#define heaptrace_pool_free(pool, block) ((void)(pool), (void)(block))
#define heaptrace_pool_reset(pool) ((void)(pool))

#else

#ifdef __cplusplus
extern "C" {
#endif

/* The functions at the end are the interface; this part is not. libheaptrace.so defines the hooks. The linker
 * of a non-PIE program takes a missing weak function for null at once, unless it is reached through the
 * GOT. */
#define HEAPTRACE_HOOK __attribute__((weak, visibility("default")))
HEAPTRACE_HOOK void heaptrace_hook_mark(const char *name);
HEAPTRACE_HOOK void heaptrace_hook_pool_alloc(const char *pool, const void *block, size_t size);
HEAPTRACE_HOOK void heaptrace_hook_pool_free(const char *pool, const void *block);
HEAPTRACE_HOOK void heaptrace_hook_pool_reset(const char *pool);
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

/* A pool is an allocator of the program's own. Its blocks make the space of that name, for `--space NAME`.
 * The first 256 bytes of the name are kept. These are thread-safe. Call them while the pool is locked, so
 * that a block's free is told before the block is given out again. */

/* The pool has given out a block, or with NULL has failed to. This is always inlined, so that it is no frame
 * of the stack. */
static __inline__ __attribute__((always_inline, artificial)) void
heaptrace_pool_alloc(const char *pool, const void *block, size_t size)
{
    void (*hook)(const char *, const void *, size_t);
    HEAPTRACE_FIND_HOOK(hook, heaptrace_hook_pool_alloc);
    if (hook)
        hook(pool, block, size);
    __asm__ __volatile__(""); /* a tail call would drop the caller's frame */
}

/* The pool takes a block back. NULL is ignored. */
static __inline__ void heaptrace_pool_free(const char *pool, const void *block)
{
    void (*hook)(const char *, const void *);
    HEAPTRACE_FIND_HOOK(hook, heaptrace_hook_pool_free);
    if (hook)
        hook(pool, block);
}

/* The pool takes all its blocks back. */
static __inline__ void heaptrace_pool_reset(const char *pool)
{
    void (*hook)(const char *);
    HEAPTRACE_FIND_HOOK(hook, heaptrace_hook_pool_reset);
    if (hook)
        hook(pool);
}

#ifdef __cplusplus
}
#endif

#endif
#endif
