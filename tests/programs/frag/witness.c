/* An allocator to preload. It passes each call on to glibc, and writes "THREAD OP SIZE [ALIGNMENT]" to
 * standard error, THREAD being the kernel's ID or "main". Built with -DCRASH_AT=SIZE or -DREFUSE_AT=SIZE, it
 * does that. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void __libc_free(void *block);

static void note(const char *op, size_t size, size_t alignment)
{
    char thread[16] = "main", line[96];
    if (gettid() != getpid())
        snprintf(thread, sizeof thread, "%d", gettid());
    int length = snprintf(line, sizeof line, alignment ? "%s %s %zu %zu\n" : "%s %s %zu\n", thread, op, size,
                          alignment);
    if (write(STDERR_FILENO, line, (size_t)length) < 0)
        abort();
}

void *malloc(size_t size)
{
#ifdef CRASH_AT
    if (size == CRASH_AT)
        raise(SIGSEGV);
#endif
#ifdef REFUSE_AT
    if (size == REFUSE_AT)
        return NULL;
#endif
#if !defined CRASH_AT && !defined REFUSE_AT
    note("malloc", size, 0);
#endif
    return __libc_malloc(size);
}

void *calloc(size_t count, size_t size)
{
    note("calloc", count * size, 0);
    return __libc_calloc(count, size);
}

void *realloc(void *block, size_t size)
{
    note(block ? "realloc" : "realloc-null", size, 0);
    return __libc_realloc(block, size);
}

int posix_memalign(void **block, size_t alignment, size_t size)
{
    note("memalign", size, alignment);
    *block = __libc_memalign(alignment, size);
    return *block ? 0 : ENOMEM;
}

void free(void *block)
{
    if (block)
        note("free", 0, 0);
    __libc_free(block);
}
