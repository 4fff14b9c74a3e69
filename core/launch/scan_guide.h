/* What the library tells a scanner about itself and the process. It lies in the library's data, where the
 * scanner finds it by its first two words. All addresses are the traced process's. */
#ifndef HT_LAUNCH_SCAN_GUIDE_H
#define HT_LAUNCH_SCAN_GUIDE_H

#include <stdbool.h>
#include <stdint.h>

/* The addresses from `start` up to, but not including, `end`. */
typedef struct {
    uint64_t start, end;
} ht_area;

static inline bool ht_area_holds(ht_area area, uint64_t address)
{
    return address >= area.start && address < area.end;
}

typedef struct {
    ht_area image;
    uint64_t tls_offset; /* added to a thread pointer, with wrapping */
    uint64_t tls_size;
} ht_guide_module;

typedef struct {
    uint64_t magic;
    uint64_t self; /* its own address, once the rest has been filled in */
    ht_guide_module library, allocator, libc;
    uint64_t static_tls_size; /* below a thread pointer */
    uint64_t tables;          /* the ht_mapping_list of the library's own memory */
    uint64_t recorder;        /* where the pointer to the recorder is */
    uint64_t ticket_offset;   /* of the next ticket, in the recorder */
    /* From a thread pointer. While either word is set, the trace may not agree with the heap. */
    uint64_t busy_offsets[2];
    uint64_t exit_function;
    uint64_t exiting_thread; /* the thread pointer of the one that has run the exit handlers, or 0 */
} ht_scan_guide;

/* Change the first term whenever a member changes its meaning. */
#define HT_SCAN_GUIDE_MAGIC (UINT64_C(0x8E5CA9601DE10000) | sizeof(ht_scan_guide))

#endif
