/* untouched MILLISECONDS MEBIBYTES: for so long, holds 64 MiB that it never touches, beside so many that it
 * does. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void *kept;

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    size_t touched = (size_t)atoi(argv[2]) << 20;
    kept = memset(malloc(touched), 1, touched);
    void *block = malloc(64 << 20);
    usleep((useconds_t)atoi(argv[1]) * 1000);
    free(block);
    return 0;
}
