/* What a replay must know besides the calls. */
#ifndef HT_PRELOAD_TUNING_H
#define HT_PRELOAD_TUNING_H

/* Has each trace of this image say which allocator served its calls, and how the environment had set that
 * up. From here on, threads' ends are recorded. Does nothing if there is no recorder. */
void ht_tuning_describe(void);

#endif
