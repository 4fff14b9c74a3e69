/* A server's requests. Its caches fill early and then turn over, and hold fifty times what it leaks. The
 * leaking line frees all but one in a hundred of its blocks. */
#include <stdlib.h>

enum { REQUESTS = 300000, ENTRIES = 20000, SESSIONS = 400, TABLE_ROWS = 20000 };

void *volatile kept;
static unsigned seed = 1;

static void load_table(void)
{
    kept = malloc(100);
}

static void fill_cache(int request)
{
    static void *entries[ENTRIES];
    free(entries[request % ENTRIES]);
    entries[request % ENTRIES] = malloc(200 + (size_t)rand_r(&seed) % 1000);
}

/* So few and so long-lived that their sample wanders slowly. */
static void open_session(int number)
{
    static void *sessions[SESSIONS];
    free(sessions[number % SESSIONS]);
    sessions[number % SESSIONS] = malloc(200);
}

/* Levels off after two fifths of the requests. */
static void learn_name(void)
{
    kept = malloc(64);
}

static void search(int request)
{
    kept = malloc(96);
    if (request % 100)
        free(kept);
}

int main(void)
{
    for (int i = 0; i < TABLE_ROWS; i++)
        load_table();
    for (int request = 0; request < REQUESTS; request++) {
        fill_cache(request);
        if (request % 100 == 0)
            open_session(request / 100);
        if (request % 20 == 0 && request < REQUESTS * 2 / 5)
            learn_name();
        search(request);
    }
    return 0;
}
