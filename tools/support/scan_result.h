/* What a scan for lost blocks found, and its form in a trace. */
#ifndef HT_SUPPORT_SCAN_RESULT_H
#define HT_SUPPORT_SCAN_RESULT_H

#include "core/calls/stack.h"
#include "tools/support/memory.h"

/* Why a scan may be wrong. The values are part of the trace format. */
enum {
    HT_SCAN_UNKNOWN_BLOCKS = 1,    /* the heap has blocks that the trace lacks, which were taken as roots */
    HT_SCAN_UNKNOWN_ALLOCATOR = 2, /* its free memory may have been taken as roots */
    HT_SCAN_UNREADABLE = 4,        /* some memory could not be read */
    HT_SCAN_DOUBTFUL_FRAMES = 8,   /* what may be a suspended frame points to a lost block */
};

/* Among the holders of a block, stands for those that were left out of a very long way. */
enum { HT_HOLDERS_CUT = HT_STACK_CUT };

typedef struct {
    uint64_t blocks;                   /* that it leads to */
    uint32_t root;                     /* in `roots` */
    size_t first_holder, holder_count; /* in `holders`, from the root on */
} ht_held_way;

/* The reachable blocks of one stack. */
typedef struct {
    uint32_t stack;
    uint64_t bytes, blocks;
    ht_held_way way; /* the commonest */
    ht_held_way
        other_way; /* from another root to where most of them are entered; none, if it has no blocks */
} ht_reachable_stack;

/* A block that no root leads to. */
typedef struct {
    uint64_t size;
    uint32_t stack;
    bool indirect;
    size_t first_link, link_count; /* in `links` */
} ht_lost_block;

/* All zeroes is empty. */
typedef struct {
    bool taken;    /* or tried */
    char *failure; /* why there is no result; else NULL */
    uint64_t event;
    uint64_t stopped_us;
    uint64_t doubts;
    HT_ARRAY(char *) roots; /* a variable's name is still mangled */
    HT_ARRAY(ht_reachable_stack) reachable;
    HT_ARRAY(uint32_t) holders; /* stacks */
    /* Each is kept, with the others that it points to, since suppressions are given only later. */
    HT_ARRAY(ht_lost_block) lost;
    HT_ARRAY(uint32_t) links; /* in `lost` */
} ht_scan;

void ht_scan_release(ht_scan *scan);

/* A scan as a trace holds it. All zeroes is none; release `items` with free. */
typedef HT_ARRAY(uint8_t) ht_scan_bytes;

ht_scan_bytes ht_scan_encode(const ht_scan *scan);
ht_scan_bytes ht_scan_encode_failure(const char *cause);

/* Any bytes are safe to give it. Unless they are a whole scan whose stacks are all below `stack_limit`, it
 * gives one that has failed. */
ht_scan ht_scan_decode(const ht_scan_bytes *bytes, size_t stack_limit);

#endif
