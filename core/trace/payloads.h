/* The payloads of the chunks that hold one fact each, written and read side by side. */
#ifndef HT_TRACE_PAYLOADS_H
#define HT_TRACE_PAYLOADS_H

#include "core/base/bytes.h"
#include "core/calls/stack.h"
#include "core/trace/facts.h"

/* With strings within these limits, no payload is longer than HT_PAYLOAD_SIZE_MAX. */
enum { HT_PATH_SIZE_MAX = 4096, HT_ARGUMENTS_SIZE_MAX = 32 << 10, HT_PAYLOAD_SIZE_MAX = 40 << 10 };

uint8_t *ht_put_process(uint8_t *out, const ht_process *process);
uint8_t *ht_put_module(uint8_t *out, const ht_module *module);
uint8_t *ht_put_rss(uint8_t *out, const ht_rss_sample *sample);
uint8_t *ht_put_pss(uint8_t *out, const ht_pss_sample *sample);
uint8_t *ht_put_checkpoint(uint8_t *out, const ht_checkpoint *checkpoint);
uint8_t *ht_put_ending(uint8_t *out, const ht_ending *ending);
/* Takes the name's length and HT_KEPT_FUNCTION_OVERHEAD at most. A chunk holds any number of these. */
enum { HT_KEPT_FUNCTION_OVERHEAD = 4 * HT_NUMBER_SIZE_MAX + 1 };
uint8_t *ht_put_function(uint8_t *out, const ht_kept_function *function);

/* False if the payload makes no sense. Strings point into it. Bytes after the known fields are ignored. */
bool ht_get_process(ht_bytes_cursor *in, ht_process *process);
bool ht_get_module(ht_bytes_cursor *in, ht_module *module);
bool ht_get_function(ht_bytes_cursor *in, ht_kept_function *function);
bool ht_get_rss(ht_bytes_cursor *in, ht_rss_sample *sample);
bool ht_get_pss(ht_bytes_cursor *in, ht_pss_sample *sample);
bool ht_get_checkpoint(ht_bytes_cursor *in, ht_checkpoint *checkpoint);
bool ht_get_ending(ht_bytes_cursor *in, ht_ending *ending);

#endif
