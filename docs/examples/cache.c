/* A server in miniature, for docs/guide-rss.md. It parses a burst of requests and keeps a small key of each.
 * Built with -DPOOL, it takes the keys from a pool of their own. */
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { REQUESTS = 20000, REQUEST_SIZE = 3000, KEY_SIZE = 64, POOL_KEYS = 4096 };

static char *requests[REQUESTS], *keys[REQUESTS];

static char *parse_request(int number)
{
    char *request = malloc(REQUEST_SIZE);
    if (!request)
        abort();
    memset(request, 'a' + number % 26, REQUEST_SIZE);
    return request;
}

static char *cache_key(const char *request)
{
#ifdef POOL
    static char *pool;
    static size_t used = POOL_KEYS;
    if (used == POOL_KEYS) {
        pool = malloc(POOL_KEYS * KEY_SIZE);
        used = 0;
    }
    char *key = pool ? pool + KEY_SIZE * used++ : NULL;
#else
    char *key = malloc(KEY_SIZE);
#endif
    if (!key)
        abort();
    return memcpy(key, request, KEY_SIZE);
}

static void print_rss(void)
{
    FILE *status = fopen("/proc/self/status", "r");
    for (char line[256]; status && fgets(line, sizeof line, status);)
        if (strncmp(line, "VmRSS:", 6) == 0)
            printf("RSS: %ld MiB\n", strtol(line + 6, NULL, 10) / 1024);
    if (status)
        fclose(status);
}

int main(void)
{
    for (int i = 0; i < REQUESTS; i++) {
        requests[i] = parse_request(i);
        keys[i] = cache_key(requests[i]);
    }
    for (int i = 0; i < REQUESTS; i++)
        free(requests[i]);
    malloc_trim(0);
    print_rss();
    return keys[0][0] != 'a';
}
