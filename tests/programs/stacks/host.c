/* host PLUGIN...: loads each in turn, changes directory, has it allocate 1001, 1002... bytes and unloads
 * it. Prints where each one lay. */
#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    int home = open(".", O_RDONLY);
    for (int i = 1; i < argc; i++) {
        void *plugin = dlopen(argv[i], RTLD_NOW);
        if (!plugin || chdir("/") != 0)
            return 1;
        void *(*allocate)(size_t) = (void *(*)(size_t))dlsym(plugin, "plugin_allocate");
        printf("%p\n", (void *)allocate);
        if (!allocate(1000 + (size_t)i) || dlclose(plugin) != 0 || fchdir(home) != 0)
            return 1;
    }
}
