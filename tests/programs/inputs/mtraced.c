/* Leaves one block live in an mtrace log. */
#include <mcheck.h>
#include <stdlib.h>

static void *kept;

static void keep_block(void)
{
    kept = malloc(1234);
}

int main(void)
{
    mtrace();
    keep_block();
    muntrace();
    return !kept;
}
