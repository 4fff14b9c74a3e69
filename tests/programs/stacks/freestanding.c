/* Inlined calls that need no C library, to be built for any processor. */
static volatile int total;

static inline void add(int amount)
{
    for (int i = 0; i < amount; i++)
        total += i;
}

static inline void add_twice(int amount)
{
    add(amount);
    add(total);
}

void _start(void)
{
    add_twice(total);
    add(3);
}
