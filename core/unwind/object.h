/* A program or library in this process's memory, as the loader lays it out. */
#ifndef HT_UNWIND_OBJECT_H
#define HT_UNWIND_OBJECT_H

#include <link.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uintptr_t start;
    uintptr_t size;
} ht_address_range;

static inline bool ht_address_range_has(ht_address_range range, uintptr_t address)
{
    return address - range.start < range.size;
}

typedef ElfW(Phdr) ht_segment;

/* A loaded program or library. The pointers are good until it is unloaded. */
typedef struct {
    const void *token; /* a block that the loader frees when it unloads the object */
    const char *name;
    uintptr_t bias;
    ht_address_range extent;
    const ht_segment *segments;
    size_t segment_count;
    uintptr_t eh_frame_header; /* 0 if it has none */
    bool is_program;
} ht_object;

/* The hash of a symbol's name in DT_GNU_HASH. */
static inline uint32_t ht_gnu_hash(const char *name)
{
    uint32_t hash = 5381;
    for (; *name; name++)
        hash = hash * 33 + (uint8_t)*name;
    return hash;
}

#endif
