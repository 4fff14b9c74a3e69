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
} ht_peek;

/* False if the file does not start as a recording that we can read. */
bool ht_peek_process(int fd, ht_peek *peek);

/* The closing figures. False unless the process is gone and they cover every call. */
bool ht_peek_figures(int fd, const ht_peek *peek, ht_checkpoint *figures);

/* Whether it has a chunk of this kind. */
bool ht_peek_has_chunk(int fd, const ht_peek *peek, ht_chunk_kind kind);

#endif
