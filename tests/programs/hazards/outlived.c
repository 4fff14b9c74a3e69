/* Leaves behind a child that runs no fork handler and makes no call, until its input ends. */
#include <sys/syscall.h>

#include "tests/programs/hazards/hazard.h"

int main(void)
{
    plant(3001, MANY);
    char byte;
    if (syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0) == 0)
        _exit((int)read(STDIN_FILENO, &byte, 1));
    return 0;
}
