/* The pointers to blocks that lie outside the heap, each under the name of what holds it. */
#ifndef HT_SCAN_ROOTS_H
#define HT_SCAN_ROOTS_H

#include "tools/scan/allocators.h"

typedef enum {
    HT_ROOT_VARIABLE,
    HT_ROOT_THREAD,
    HT_ROOT_OTHER,
    HT_ROOT_REGISTER,
    HT_ROOT_UNCLAIMED
} ht_root_kind;

typedef struct {
    uint64_t address; /* 0 if it is not in memory */
    uint64_t value;   /* it points into a block, or into unclaimed memory */
    uint32_t name;
    ht_root_kind kind;
} ht_root;

typedef struct {
    HT_ARRAY(ht_root) words; /* lowest address first */
    HT_ARRAY(char *) names;  /* each once */
} ht_roots;

/* `no_roots` is merged. */
ht_roots ht_roots_find(const ht_capture *capture, const ht_blocks *blocks, const ht_heap_memory *heap);
void ht_roots_release(ht_roots *roots);

#endif
