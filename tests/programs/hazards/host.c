/* host plain|deep: loads libplugin.so by its RPATH. With RTLD_DEEPBIND, the plugin bypasses the hooks. */
#include <dlfcn.h>

#include "tests/programs/hazards/hazard.h"

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    void *plugin = dlopen("libplugin.so", RTLD_NOW | (is(argv[1], "deep") ? RTLD_DEEPBIND : 0));
    CHECK(plugin);
    void *(*plugin_allocate)(size_t);
    void (*plugin_free)(void *);
    *(void **)&plugin_allocate = dlsym(plugin, "plugin_allocate");
    *(void **)&plugin_free = dlsym(plugin, "plugin_free");
    for (int i = 0; i < 7; i++)
        free(plugin_allocate(301));
    /* glibc hands out the same address each time. */
    for (int i = 0; i < 5; i++)
        plugin_free(malloc(503));
    plant(503, 1);
    puts("done");
    return 0;
}
