/* Makes a burst of calls for each line of input, and answers with a line. */
#include <stdlib.h>
#include <unistd.h>

int main(void)
{
    for (char line; read(STDIN_FILENO, &line, 1) == 1;) {
        for (int i = 0; i < 50001; i++)
            free(malloc(10));
        if (write(STDOUT_FILENO, &line, 1) != 1)
            return 1;
    }
    return 0;
}
