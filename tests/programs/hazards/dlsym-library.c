/* A dlsym that allocates, as that of glibc before 2.34 does. */
#include <dlfcn.h>

#include "tests/programs/hazards/hazard.h"

char *dlsym_blocks[2];

void *dlsym(void *handle, const char *name)
{
    free(malloc(40));
    for (size_t i = 0; i < HT_COUNT(dlsym_blocks); i++) {
        if (!dlsym_blocks[i]) {
            char *block = calloc(1, 32);
            CHECK(block && block[31] == 0 && (uintptr_t)block % 16 == 0);
            dlsym_blocks[i] = memcpy(block, "kept", sizeof "kept");
        }
    }
    static const char *const versions[] = {"GLIBC_2.34", "GLIBC_2.17", "GLIBC_2.2.5"};
    void *(*real)(void *, const char *) = NULL;
    for (size_t i = 0; !real && i < HT_COUNT(versions); i++)
        *(void **)&real = dlvsym(RTLD_NEXT, "dlsym", versions[i]);
    CHECK(real);
    return real(handle, name);
}
