#include "tools/input/formats/callers.h"

#include <string.h>

#include "tools/input/text/numbers.h"

ht_callers ht_callers_empty(ht_catalog *catalog)
{
    return (ht_callers){catalog, ht_labels_empty(), ht_labels_empty()};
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

/* The log gives a return address as an offset in its module, so the module has no bias. */
static uint32_t module_at(ht_callers *callers, char *path)
{
    size_t length = strlen(path);
    if (length && path[length - 1] == ':')
        path[--length] = '\0';
    if (!length)
        return HT_NO_MODULE;
    uint32_t *module = ht_labels_at(&callers->modules, path);
    if (!*module)
        *module = ht_catalog_add_module(callers->catalog, &(ht_module){.path = path, .end = UINT64_MAX});
    return *module;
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
    *id = ht_catalog_add_frame(callers->catalog, &frame, function);
    return *id;
}
