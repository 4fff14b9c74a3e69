#include "tools/input/formats/callers.h"

#include <string.h>

#include "tools/input/text/numbers.h"
#include "tools/symbols/firmware.h"

ht_callers ht_callers_empty(ht_catalog *catalog)
{
    return (ht_callers){catalog, ht_labels_empty(), ht_labels_empty(), HT_CALLERS_UNSURE};
}

void ht_callers_release(ht_callers *callers)
{
    ht_labels_release(&callers->frames);
    ht_labels_release(&callers->modules);
}

/* Cuts "(FUNCTION+OFFSET)" off the end of `place`. Returns the function, or NULL if none is named. */
static const char *cut_function(char *place)
{
    size_t length = strlen(place);
    char *opening = length && place[length - 1] == ')' ? strrchr(place, '(') : NULL;
    if (!opening)
        return NULL;
    *opening++ = '\0';
    opening[strcspn(opening, "+-)")] = '\0';
    return *opening ? opening : NULL;
}

static uint32_t module_at(ht_callers *callers, char *path)
{
    size_t length = strlen(path);
    if (length && path[length - 1] == ':')
        path[--length] = '\0';
    if (!length)
        return HT_NO_MODULE;
    uint32_t *module = ht_labels_at(&callers->modules, path);
    if (!*module) {
        ht_firmware found; /* its extent is empty if the file is not here */
        ht_error ignored;
        ht_firmware_read(path, &found, &ignored);
        *module = ht_catalog_add_module(callers->catalog, &found.module);
    }
    return *module;
}

/* An offset is the address in the file, except in a program that is not position-independent. In a large
 * one the number could be either; until some caller has shown the style, it is left without a name. */
static void locate_in_file(ht_callers *callers, ht_frame *frame)
{
    const ht_module *module = &callers->catalog->modules.items[frame->module];
    bool fits_offset = frame->address < module->end - module->start;
    bool fits_address = module->start && frame->address >= module->start && frame->address < module->end;
    if (fits_offset != fits_address)
        callers->style = fits_offset ? HT_CALLERS_OFFSETS : HT_CALLERS_ADDRESSES;
    if (fits_offset && callers->style == HT_CALLERS_OFFSETS)
        frame->address += module->start;
    else if (fits_offset && callers->style == HT_CALLERS_UNSURE)
        frame->module = HT_NO_MODULE;
}

uint32_t ht_callers_frame(ht_callers *callers, char *caller)
{
    uint32_t *id = ht_labels_at(&callers->frames, caller);
    if (*id)
        return *id;
    ht_frame frame = {.caller = HT_STACK_LIMITED};
    char *bracket = strrchr(caller, '[');
    if (!bracket || ht_read_address(bracket + 1, true, &frame.address))
        return HT_NO_STACK;
    *bracket = '\0';
    const char *function = cut_function(caller);
    frame.module = module_at(callers, caller);
    locate_in_file(callers, &frame);
    *id = ht_catalog_add_frame(callers->catalog, &frame, function);
    return *id;
}
