/* Fills its heap with 100-byte blocks until malloc refuses, and checks what each call then does. Run it
 * only on an enforced heap. It prints how many blocks it got. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "tests/unit/check.h"

enum { MOST = 1000, SIZE = 100 };

int main(void)
{
    static char *blocks[MOST];
    size_t count = 0;
    while (count < MOST && (blocks[count] = malloc(SIZE)))
        memset(blocks[count++], 'x', SIZE);
    CHECK(count > 3 && count < MOST && errno == ENOMEM);

    void *aligned = NULL;
    CHECK(!calloc(SIZE, 1) && !aligned_alloc(16, 112));
    CHECK(posix_memalign(&aligned, 16, SIZE) == ENOMEM && !aligned);
    errno = 0;
    CHECK(!realloc(blocks[0], 2 * SIZE) && errno == ENOMEM && blocks[0][SIZE - 1] == 'x');

    /* Enough is free in all, but not in one piece. */
    free(blocks[1]);
    free(blocks[3]);
    CHECK(!malloc(2 * SIZE));
    free(blocks[2]);
    char *grown = realloc(blocks[0], 2 * SIZE);
    CHECK(grown && grown[SIZE - 1] == 'x');
    free(grown);

    char line[16];
    int length = snprintf(line, sizeof line, "%zu\n", count);
    return write(STDOUT_FILENO, line, (size_t)length) != length;
}
