/* Which hole a new block is cut from. Among equals it is the lowest. */
#ifndef HEAPTRACE_POLICY_H
#define HEAPTRACE_POLICY_H

typedef enum {
    HEAPTRACE_FIRST_FIT, /* the lowest that fits */
    HEAPTRACE_BEST_FIT,  /* the smallest that fits */
    HEAPTRACE_WORST_FIT, /* the largest */
    HEAPTRACE_NEXT_FIT   /* the lowest that fits and ends beyond the block last placed, else first fit */
} heaptrace_policy;

#endif
