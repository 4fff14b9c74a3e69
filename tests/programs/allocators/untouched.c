/* Holds 64 MiB that it never touches, for long enough to be sampled. */
#include <stdlib.h>
#include <unistd.h>

int main(void)
{
    void *block = malloc(64 << 20);
    for (int i = 0; i < 4; i++) {
        usleep(60000);
        free(malloc(1));
    }
    return block == NULL;
}
