/* The process that makes a workload's calls for real. It is this program run again, with an allocator
 * preloaded and the workload as its standard input:
 *
 *     heaptrace --play-workload LIBRARY
 *
 * LIBRARY is the file that malloc must come from. Nothing here takes memory from malloc. */
#ifndef HT_ANALYSIS_ALLOCATORS_PLAYER_H
#define HT_ANALYSIS_ALLOCATORS_PLAYER_H

#include "tools/analysis/allocators/workload.h"

#define HT_PLAYER_FLAG "--play-workload"

/* The memory that a player takes for itself. */
uint64_t ht_player_own_bytes(const ht_workload_header *header);

#endif
