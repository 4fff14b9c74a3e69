/* Functions that nothing calls, so that --gc-sections drops them. Their debug information then counts from
 * address 0, and reaches far into the code that is left. */
static volatile int total;

#define TEN(term) ((term) + (term) + (term) + (term) + (term) + (term) + (term) + (term) + (term) + (term))

int dropped_first(void)
{
    return TEN(TEN(TEN(total)));
}

int dropped_second(void)
{
    return TEN(TEN(TEN(total)));
}
