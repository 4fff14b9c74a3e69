/* Built for a microcontroller, and never run. A label marks the address that a log would show as the caller.
 */
static volatile int frames;

__attribute__((noinline)) static void allocate(void)
{
    frames++;
}

void receive_frame(void);

void receive_frame(void)
{
    allocate(); /* the call that is logged */
    __asm__ volatile("after_the_call: nop");
}
