/* measure RESULTS COMMAND...: runs the command, and appends to the file RESULTS its wall time in seconds, its
 * peak RSS in bytes, and the CPU time of all the processes that it waited for. Fails if the command does. */
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static double seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

int main(int argc, char **argv)
{
    if (argc < 3)
        return 2;
    double start = seconds();
    pid_t child = fork();
    if (child == 0) {
        execvp(argv[2], argv + 2);
        _exit(127);
    }
    int status;
    struct rusage usage;
    if (child < 0 || wait4(child, &status, 0, &usage) < 0 || status != 0)
        return 1;
    double wall = seconds() - start;
    FILE *results = fopen(argv[1], "a");
    if (!results)
        return 1;
    double cpu = (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
                 (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6;
    fprintf(results, "%.4f %ld %.4f\n", wall, usage.ru_maxrss * 1024, cpu);
    return fclose(results) != 0;
}
