/* What a recording says of itself, without decoding a call. */
#ifndef HT_TRACE_PEEK_H
#define HT_TRACE_PEEK_H

#include "core/trace/chunks.h"
#include "core/trace/facts.h"

/* Starts as zeroes. Release `first.memory` when done: the process's strings lie there. */
typedef struct {
    ht_file_status file;
    ht_process process;
    ht_chunk first;

    /* From ht_peek_end. */
    uint64_t last[HT_CHUNK_ENDING + 1]; /* the offset of the last chunk of each kind, or 0 */
    bool has_checkpoint;
    ht_checkpoint checkpoint;
    ht_ending ending; /* zeroes if it has no such chunk */
} ht_peek;

/* False if the file does not start as a recording that we can read. */
bool ht_peek_process(int fd, ht_peek *peek);

/* Then walks over the chunks, and reads the last checkpoint and the ending. */
void ht_peek_end(int fd, ht_peek *peek);

/* Then: whether the process is gone and that checkpoint covers every call. */
bool ht_peek_is_final(int fd, const ht_peek *peek);

#endif
