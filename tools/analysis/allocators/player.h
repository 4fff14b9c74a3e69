/* The process that makes a tape's calls for real. It is this program run again, with an allocator preloaded
 * and the tape as its standard input:
 *
 *     heaptrace --play-tape LIBRARY
 *
 * LIBRARY is the file that malloc must come from. Nothing here takes memory from malloc. */
#ifndef HT_ANALYSIS_ALLOCATORS_PLAYER_H
#define HT_ANALYSIS_ALLOCATORS_PLAYER_H

#include "tools/analysis/allocators/tape.h"

#define HT_PLAYER_FLAG "--play-tape"

/* The memory that a player takes for itself. */
uint64_t ht_player_own_bytes(const ht_tape_header *header);

/* Plays the tape on standard input, and fills in the header's results. Once for a process. */
void ht_player_play(ht_tape_header *header);

/* Leaves the header on the tape and ends the process. */
_Noreturn void ht_player_finish(const ht_tape_header *header);

#endif
