/* Gets our library into the process. It is never unloaded, and a later attach of the same build uses it
 * again. */
#ifndef HT_ATTACH_LOAD_H
#define HT_ATTACH_LOAD_H

#include "tools/attach/call.h"
#include "tools/symbols/elf.h"

typedef struct {
    char *path;
    ht_elf_bytes content;
} ht_library_file;

bool ht_library_file_open(ht_library_file *library, ht_error *error);
void ht_library_file_close(ht_library_file *library);

/* The process's copy of this build, which the thread is first made to load if need be. NULL on failure. */
const ht_remote_object *ht_library_load(const ht_library_file *library, ht_remote *remote,
                                        ht_held_thread *thread, ht_error *error);

#endif
