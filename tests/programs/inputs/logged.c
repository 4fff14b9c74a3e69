/* One call of each kind, for valgrind and ltrace to log. At the peak, 5,132 bytes are live. */
#include <stdlib.h>

static void *volatile kept;

int main(void)
{
    void *grown = malloc(10);
    void *zeroed = calloc(25, 4);
    void *aligned = aligned_alloc(16, 32);
    kept = realloc(grown, 5000);
    free(zeroed);
    free(aligned);
    kept = realloc(kept, 0); /* NOLINT(clang-analyzer-optin.portability.UnixAPI): it frees the block */
    kept = malloc((size_t)1 << 50);
    kept = realloc(kept, 5);
    return 0;
}
