/* Stands in for a device in docs/guide-firmware.md: what it prints is the serial log. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { ROUNDS = 200, FRAMES = 6, READINGS = 24 };

static void *logged_malloc(size_t size, const char *caller)
{
    void *block = malloc(size);
    printf("heap:malloc,%lu,0x%lx,%s\n", (unsigned long)size, (unsigned long)block, caller);
    return block;
}

static void logged_free(void *block)
{
    if (block)
        printf("heap:free,,0x%lx,\n", (unsigned long)block);
    free(block);
}

static size_t random_size(size_t least, size_t most)
{
    static uint32_t state = 1;
    state = state * 1664525 + 1013904223;
    return least + (state >> 16) % (most - least + 1);
}

static void receive_frame(void **frame)
{
    logged_free(*frame);
    *frame = logged_malloc(random_size(200, 1500), __func__);
}

static void store_reading(void **reading)
{
    logged_free(*reading);
    *reading = logged_malloc(random_size(16, 80), __func__);
}

static void send_report(void)
{
    printf("net: sending report\n");
    logged_free(logged_malloc(4096, __func__));
}

int main(void)
{
    static void *frames[FRAMES], *readings[READINGS];
    printf("boot: sensor node ready\n");
    for (int round = 0; round < ROUNDS; round++) {
        receive_frame(&frames[round % FRAMES]);
        store_reading(&readings[round % READINGS]);
        if (round % 50 == 49)
            send_report();
    }
    return 0;
}
