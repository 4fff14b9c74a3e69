/* shapes SEED: prints a table of calls in which each site has one shape of live bytes over time. A site is
 * named SHAPE.NUMBER.RATE, where RATE is its true growth in bytes a second: 0 if it is no leak. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/unit/check.h"

enum { TICKS = 1000, SHUTDOWN_TICKS = 40, EACH = 4, MOST_BLOCKS = 4096, MEAN_SIZE = 200 };

/* Those before TABLE grow. */
typedef enum {
    STEADY,
    RARE,
    LATE,
    STEPS,
    DOUBLING,
    AMID_BATCHES,
    UNDER_BATCHES,
    TABLE,
    CACHE,
    SOFT_CACHE,
    SAWTOOTH,
    STEP,
    QUEUE,
    CACHE_AND_BATCHES,
    SHAPES
} shape;

static const char *const names[SHAPES] = {
    "steady", "rare",  "late",       "steps",    "doubling", "amid_batches", "under_batches",
    "table",  "cache", "soft_cache", "sawtooth", "step",     "queue",        "cache_and_batches"};

typedef struct {
    shape kind;
    double pace; /* blocks a tick */
    double when; /* a share of the run: a start, an end or a period */
    double rate;
    double batch_pace; /* drawn anew for each batch */
    uint64_t blocks[MOST_BLOCKS], capacity;
    size_t count;
} site;

static site sites[SHAPES * EACH];
static uint64_t seed, next_address = 4096, now_ms;

static double uniform(double low, double high)
{
    return low + (high - low) * (double)random_below(&seed, 1000000) / 1e6;
}

static void make(site *own, uint64_t size)
{
    own->blocks[own->count++] = next_address += 1 << 24;
    printf("%lu,malloc,%lu,%lu,%s.%ld.%.3f\n", now_ms, size, next_address, names[own->kind], own - sites,
           own->rate);
}

static void drop(site *own, size_t at)
{
    printf("%lu,free,,%lu,\n", now_ms, own->blocks[at]);
    own->blocks[at] = own->blocks[--own->count];
}

static void hold(site *own, double blocks)
{
    while ((double)own->count < floor(blocks))
        make(own, (uint64_t)uniform(MEAN_SIZE * 0.5, MEAN_SIZE * 1.5));
    while ((double)own->count > floor(blocks))
        drop(own, own->count - 1);
}

static void hold_and_churn(site *own, double blocks)
{
    if (own->count)
        drop(own, random_below(&seed, own->count));
    hold(own, blocks);
}

static double large_batch(site *own, double tick)
{
    double age = floor(fmod(tick, own->when * TICKS));
    if (age == 0)
        own->batch_pace = uniform(4, 12);
    return age * own->batch_pace;
}

static void act(site *own, double tick)
{
    double period = own->when * TICKS, held = (double)own->count;
    switch (own->kind) {
    case STEADY:
    case RARE:
    case LATE:
        hold(own, held + (own->kind != LATE || tick >= period) * (own->pace + uniform(0, 1)));
        break;
    case STEPS:
        hold(own, own->pace * period * floor(tick / period));
        break;
    case DOUBLING:
        if (own->pace * tick * MEAN_SIZE >= (double)own->capacity) {
            make(own, own->capacity = own->capacity ? 2 * own->capacity : MEAN_SIZE);
            if (own->count > 1)
                drop(own, 0);
        }
        break;
    case AMID_BATCHES:
        hold(own, own->pace * tick + fmod(tick, period) * 2);
        break;
    case UNDER_BATCHES:
        hold(own, own->pace * tick + large_batch(own, tick));
        break;
    case CACHE_AND_BATCHES:
        hold(own, own->pace * fmin(tick, 3 * period) + large_batch(own, tick));
        break;
    case TABLE:
    case CACHE:
        (own->kind == CACHE ? hold_and_churn : hold)(own, own->pace * fmin(tick, period));
        break;
    case SOFT_CACHE:
        hold_and_churn(own, 500 * (1 - exp(-tick / period)));
        break;
    case SAWTOOTH:
        hold(own, own->pace * fmod(tick, period));
        break;
    case STEP:
        hold(own, tick >= period ? 300 : 10);
        break;
    default:
        hold(own, fmax(0, held + uniform(-3, 4) + (40 - held) / 40));
    }
}

int main(int argc, char **argv)
{
    static const double whens[SHAPES][2] = {[LATE] = {0.3, 0.6},
                                            [STEPS] = {0.02, 0.1},
                                            [AMID_BATCHES] = {0.01, 0.08},
                                            [TABLE] = {0.01, 0.2},
                                            [CACHE] = {0.1, 0.75},
                                            [SOFT_CACHE] = {0.05, 0.3},
                                            [SAWTOOTH] = {0.02, 0.45},
                                            [STEP] = {0.05, 0.95},
                                            [UNDER_BATCHES] = {0.03, 0.25},
                                            [CACHE_AND_BATCHES] = {0.03, 0.2}};
    seed = strtoull(argv[argc - 1], NULL, 10);
    uint64_t tick_ms = (uint64_t)exp(uniform(log(10), log(100000)));
    for (site *own = sites; own < sites + SHAPES * EACH; own++) {
        own->kind = (shape)((own - sites) / EACH);
        own->pace = own->kind == RARE ? uniform(0.015, 0.04) : uniform(1, 2);
        own->pace /= own->kind == UNDER_BATCHES ? 4 : 1;
        own->when = uniform(whens[own->kind][0], whens[own->kind][1]);
        own->rate = own->kind < TABLE ? own->pace * MEAN_SIZE * 1000 / (double)tick_ms : 0;
    }
    puts("time_ms,op,size,address,stack");
    for (int tick = 0; tick < TICKS; tick++, now_ms += tick_ms)
        for (site *own = sites; own < sites + SHAPES * EACH; own++)
            act(own, tick);
    /* Every other program frees everything as it shuts down. */
    for (int left = SHUTDOWN_TICKS; left-- && argv[argc - 1][0] % 2; now_ms += tick_ms)
        for (site *own = sites; own < sites + SHAPES * EACH; own++)
            hold(own, (double)own->count * left / (left + 1));
    return 0;
}
