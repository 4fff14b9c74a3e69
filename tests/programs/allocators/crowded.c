/* An allocator to preload, which passes each call on to glibc. A thread that has asked for 12,345 bytes takes
 * 10 ms to end. If another asks for them meanwhile, that costs 24 MiB for good. */
#include <pthread.h>
#include <string.h>
#include <unistd.h>

void *__libc_malloc(size_t size);
void __libc_free(void *block);

static pthread_key_t key;
static _Atomic int users;
static char spare[24 << 20];

static void leave(void *value)
{
    (void)value;
    usleep(10000);
    users--;
}

__attribute__((constructor)) static void start(void)
{
    pthread_key_create(&key, leave);
}

void *malloc(size_t size)
{
    if (size == 12345 && pthread_setspecific(key, &key) == 0 && users++ > 0)
        memset(spare, 1, sizeof spare);
    return __libc_malloc(size);
}

void free(void *block)
{
    __libc_free(block);
}
