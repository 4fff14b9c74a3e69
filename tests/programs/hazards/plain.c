/* Does nothing unusual: plants COUNT blocks, says so and exits with 3. */
#include "tests/programs/hazards/hazard.h"

int main(int argc, char **argv)
{
    plant(3001, argc > 1 ? strtol(argv[1], NULL, 10) : 10);
    puts("done");
    return 3;
}
