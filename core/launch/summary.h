/* The few lines that end a recording, from the library or from `heaptrace run`. */
#ifndef HT_LAUNCH_SUMMARY_H
#define HT_LAUNCH_SUMMARY_H

#include "core/trace/facts.h"

void ht_summary_print(const ht_process *process, const ht_checkpoint *figures, const char *path,
                      ht_text *text);

#endif
