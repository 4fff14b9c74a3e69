/* Each site's blocks have an owner, and a rival that also leads to them. Every site loses a block too, so
 * that `leaks` lists it. */
#include <pthread.h>
#include <stdlib.h>

typedef struct node {
    struct node *next, *previous, *other;
} node;

#define SITE(name)                                                                                           \
    static node *name(void)                                                                                  \
    {                                                                                                        \
        return calloc(1, sizeof(node));                                                                      \
    }

SITE(new_login)
SITE(new_entry)
SITE(new_holder)
SITE(new_job)
SITE(new_buffer)
SITE(new_event)
SITE(new_kept)

enum { NODES = 100 };

/* A rival comes first in memory at least once, in whichever order the compiler puts these. */
node *latest_login, audit_log, *last_login, *cache[NODES], *server, *newest_event;
char *cursor;

static node *fill_ring(node *head, node *(*make)(void))
{
    head->next = head->previous = head;
    for (int i = 0; i <= NODES; i++) {
        node *made = make();
        if (i == 0)
            continue;
        *made = (node){head, head->previous, NULL};
        head->previous = head->previous->next = made;
    }
    return head->previous;
}

static node *middle_of(node *at)
{
    for (int i = 0; i < NODES / 2; i++)
        at = at->next;
    return at;
}

/* NOLINTBEGIN(clang-analyzer-unix.Malloc) */
static void *fill(void *unused)
{
    static node *volatile kept;
    latest_login = last_login = fill_ring(&audit_log, new_login);
    server = new_holder();
    server->next = new_holder();
    server->next->next = new_holder();
    fill_ring(server->next->next, new_job);
    for (int i = 0; i < NODES; i++)
        cache[i] = new_entry();
    cache[1]->other = middle_of(&audit_log);
    cache[2]->other = middle_of(server->next->next);
    for (int i = 0; i < 2; i++) {
        server->other = new_buffer();
        kept = new_kept();
    }
    cursor = (char *)server->other + 5;
    for (int i = 0; i <= NODES; i++) {
        newest_event = new_event();
        newest_event->next = i > 1 ? server->previous : NULL;
        server->previous = newest_event;
    }
    return kept ? unused : NULL;
}
/* NOLINTEND(clang-analyzer-unix.Malloc) */

/* The thread ends, so its stack holds nothing. */
int main(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, fill, NULL);
    return pthread_join(thread, NULL);
}
