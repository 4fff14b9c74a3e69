/* Finds libheaptrace.so: beside this program, where `make install` put it, or through the loader. */
#ifndef HT_RUN_LIBRARY_H
#define HT_RUN_LIBRARY_H

#include "core/base/error.h"

/* Its absolute path, which the caller frees; or NULL. */
char *ht_library_path(ht_error *error);

/* Puts the library first in LD_PRELOAD, by a path that the loader will not split. */
bool ht_library_preload(ht_error *error);

#endif
