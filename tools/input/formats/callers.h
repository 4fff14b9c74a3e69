/* Turns the callers of an mtrace log into the catalog's frames and modules. */
#ifndef HT_INPUT_FORMATS_CALLERS_H
#define HT_INPUT_FORMATS_CALLERS_H

#include "tools/input/text/labels.h"
#include "tools/support/catalog.h"

/* Recent versions of glibc log a caller as an offset in its module, and older ones as an address. */
typedef enum { HT_CALLERS_UNSURE, HT_CALLERS_OFFSETS, HT_CALLERS_ADDRESSES } ht_caller_style;

typedef struct {
    ht_catalog *catalog;
    ht_labels frames;
    ht_labels modules;
    ht_caller_style style;
} ht_callers;

ht_callers ht_callers_empty(ht_catalog *catalog);
void ht_callers_release(ht_callers *callers);

/* `caller` is "PATH:(FUNCTION+OFFSET)[ADDRESS", where the function, or both it and the path, may be
 * missing; it may be changed. Returns its frame, or HT_NO_STACK if it is malformed. */
uint32_t ht_callers_frame(ht_callers *callers, char *caller);

#endif
