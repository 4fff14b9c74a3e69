/* recursion COUNT: a merge sort of that many numbers. It recurses from two places, so every call of malloc
 * has a stack of its own, while the heap stays small. */
#include <stdlib.h>
#include <string.h>

static __attribute__((noinline)) void sort(int *numbers, size_t count)
{
    if (count < 2)
        return;
    size_t half = count / 2;
    sort(numbers, half);
    sort(numbers + half, count - half);
    int *merged = malloc(count * sizeof *merged);
    if (!merged)
        abort();
    for (size_t left = 0, right = half, at = 0; at < count; at++)
        merged[at] = right == count || (left < half && numbers[left] <= numbers[right]) ? numbers[left++]
                                                                                        : numbers[right++];
    memcpy(numbers, merged, count * sizeof *merged);
    free(merged);
}

int main(int argc, char **argv)
{
    size_t count = argc > 1 ? strtoul(argv[1], NULL, 10) : 1;
    int *numbers = calloc(count, sizeof *numbers);
    if (!numbers)
        return 1;
    for (size_t i = 0; i < count; i++)
        numbers[i] = rand();
    sort(numbers, count);
    free(numbers);
    return 0;
}
