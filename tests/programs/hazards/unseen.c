/* unseen nothing|dlmopen|deepbind: has a plugin allocate where the hooks cannot see it. With MIMALLOC it also
 * uses that allocator's own names. */
#include <dlfcn.h>

#include "tests/programs/hazards/hazard.h"

void *mi_malloc(size_t size);

int main(int argc, char **argv)
{
    CHECK(argc == 2);
#ifdef MIMALLOC
    free(mi_malloc(3001));
    return 0;
#endif
    void *plugin = is(argv[1], "dlmopen")
                       ? dlmopen(LM_ID_NEWLM, "libplugin.so", RTLD_NOW)
                       : dlopen("libplugin.so", RTLD_NOW | (is(argv[1], "deepbind") ? RTLD_DEEPBIND : 0));
    CHECK(plugin);
    void *(*plugin_allocate)(size_t);
    *(void **)&plugin_allocate = dlsym(plugin, "plugin_allocate");
    CHECK(plugin_allocate(3001));
    return 0;
}
