/* Linked into a program, this keeps free(NULL), and with it the ends of threads, from the recorder. */
#include <dlfcn.h>

void free(void *block)
{
    static void (*next)(void *);
    if (block)
        (next ? next : (next = dlsym(RTLD_NEXT, "free")))(block);
}
