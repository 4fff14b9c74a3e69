/* settles chdir|setuid|fsize: changes folder, drops root or limits file sizes after it has started. */
#include <sys/resource.h>

#include "tests/programs/hazards/hazard.h"

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    if (is(argv[1], "chdir"))
        CHECK(chdir("elsewhere") == 0);
    else if (is(argv[1], "setuid"))
        CHECK(setgid(65534) == 0 && setuid(65534) == 0);
    plant(3001, 10);
    if (is(argv[1], "fsize"))
        CHECK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){4096, 4096}) == 0);
    plant(3001, 10L * MANY);
    puts("done");
    return 0;
}
