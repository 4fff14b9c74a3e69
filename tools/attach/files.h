/* Keeps the process's files within reach, so that its functions can be named after it has ended. */
#ifndef HT_ATTACH_FILES_H
#define HT_ATTACH_FILES_H

#include "tools/attach/remote.h"
#include "tools/run/function_names.h"

/* All zeroes is empty. */
typedef struct {
    ht_process_files paths; /* which lead through the descriptors */
    HT_ARRAY(int) descriptors;
} ht_held_files;

/* `remote` has been surveyed. */
ht_held_files ht_files_hold(const ht_remote *remote);
void ht_files_release(ht_held_files *files);

#endif
