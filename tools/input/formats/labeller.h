/* Turns the callers and threads that a table or a log names into the catalog's frames and thread IDs. */
#ifndef HT_INPUT_FORMATS_LABELLER_H
#define HT_INPUT_FORMATS_LABELLER_H

#include "tools/input/text/labels.h"
#include "tools/symbols/firmware.h"

typedef struct {
    ht_catalog *catalog;
    ht_labels threads;           /* to the ID plus 1 */
    ht_labels stacks;            /* to the innermost frame */
    const ht_firmware *firmware; /* or NULL */
    uint32_t module;             /* the firmware's */
} ht_labeller;

/* `firmware` may be NULL. Both outlive the labeller. */
ht_labeller ht_labeller_create(ht_catalog *catalog, const ht_firmware *firmware);
void ht_labeller_release(ht_labeller *labeller);

/* Task names and handles get IDs in order of appearance. */
uint32_t ht_labeller_thread(ht_labeller *labeller, const char *name);

/* Return addresses, innermost first with a colon between, become a stack; any other text is a label that
 * names one frame. HT_NO_STACK for an empty text or a null address. */
uint32_t ht_labeller_callers(ht_labeller *labeller, const char *text);

/* The same for a table's cell, which stays a label unless there is a firmware to name its addresses. */
uint32_t ht_labeller_cell(ht_labeller *labeller, const char *text);

#endif
