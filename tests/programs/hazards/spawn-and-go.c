/* spawn-and-go PROGRAM...: starts it by posix_spawn, which runs no fork handler, and exits at once. */
#include <spawn.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    pid_t child;
    return argc < 2 || posix_spawn(&child, argv[1], NULL, NULL, argv + 1, environ);
}
