/* Wrappers of malloc, and real sites that resemble them in one way or another. */
#include <stdlib.h>
#include <string.h>

#ifndef CALLED
#define CALLED __attribute__((noinline))
#endif

void *volatile last;

/* The store keeps the call from becoming a jump, which would leave no frame. */
static CALLED void *checked(size_t size)
{
    return last = malloc(size ? size : 1);
}

static CALLED void *xmalloc(size_t size)
{
    return last = checked(size);
}

static CALLED void *xcalloc(size_t size)
{
    return last = calloc(1, size);
}

static CALLED void *grab(size_t size)
{
    return last = malloc(size);
}

/* Many callers and an allocator's name, but one size. */
static CALLED void *node_malloc(void)
{
    return last = malloc(48);
}

/* An allocator's name and many sizes, but one caller. */
static CALLED void *table_malloc(size_t size)
{
    return last = malloc(8 * size);
}

/* Many callers and sizes, but it keeps the block. */
static CALLED void remember(size_t size)
{
    last = malloc(size);
}

/* Many callers and sizes, but it chooses the size. */
static CALLED void *load(const char *name)
{
    return last = malloc(100 * strlen(name));
}

/* Many callers and sizes, but its number is no size. */
static CALLED void *open_session(int id)
{
    return last = malloc(500 + (size_t)id);
}

static CALLED void focused(void)
{
    last = xmalloc(7001); /* focused */
}

int main(int count, char **arguments)
{
    (void)arguments;
    focused();
    if (count == 1)
        last = xmalloc(7002); /* second xmalloc */
    last = xcalloc(7003);     /* only xcalloc */
    last = grab(6001);        /* first grab */
    last = grab(6002);
    last = grab(6003);
    last = grab(6004);
    last = grab(6005);
    last = grab(6006);
    last = node_malloc();
    last = node_malloc();
    last = node_malloc();
    last = node_malloc();
    for (size_t size = 1; size <= 4; size++)
        last = table_malloc(size);
    remember(11);
    remember(12);
    remember(13);
    remember(14);
    remember(15);
    last = load("a");
    last = load("ab");
    last = load("abc");
    last = load("abcd");
    last = open_session(1);
    last = open_session(2);
    last = open_session(3);
    last = open_session(4);
    return 0;
}
