/* A server in miniature, for `make demo`. Its cache holds most of its memory, but the leak is elsewhere. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <heaptrace/annotate.h>

enum { CACHED_PAGES = 2000, PAGE_SIZE = 4000, REQUESTS = 50000, MESSAGE_SIZE = 240 };

static char *cache[CACHED_PAGES];

static void *checked(void *block)
{
    if (!block)
        abort();
    return block;
}

static void fill_cache(void)
{
    for (int page = 0; page < CACHED_PAGES; page++)
        cache[page] = memset(checked(malloc(PAGE_SIZE)), 'x', PAGE_SIZE);
}

static char *describe_error(int request)
{
    char *message = checked(malloc(MESSAGE_SIZE));
    snprintf(message, MESSAGE_SIZE, "request %d: no such page", request);
    return message;
}

static size_t serve(int request)
{
    if (request % 7 == 0)
        return strlen(describe_error(request)); /* nobody frees the message */
    char *reply = checked(strndup(cache[request % CACHED_PAGES], 500));
    size_t length = strlen(reply);
    free(reply);
    return length;
}

int main(void)
{
    fill_cache();
    heaptrace_mark("warm");
    size_t sent = 0;
    for (int request = 0; request < REQUESTS; request++)
        sent += serve(request);
    return sent == 0;
}
