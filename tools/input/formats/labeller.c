#include "tools/input/formats/labeller.h"

#include <string.h>

#include "tools/input/text/words.h"

enum { CALLERS_MAX = 64 };

ht_labeller ht_labeller_create(ht_catalog *catalog, const ht_firmware *firmware)
{
    return (ht_labeller){catalog, ht_labels_empty(), ht_labels_empty(), firmware,
                         firmware ? ht_catalog_add_module(catalog, &firmware->module) : HT_NO_MODULE};
}

void ht_labeller_release(ht_labeller *labeller)
{
    ht_labels_release(&labeller->threads);
    ht_labels_release(&labeller->stacks);
}

uint32_t ht_labeller_thread(ht_labeller *labeller, const char *name)
{
    uint32_t *number = ht_labels_at(&labeller->threads, name);
    if (!*number) {
        *number = labeller->threads.map.count;
        ht_thread *thread = ht_map_at(&labeller->catalog->threads, *number - 1);
        size_t length = strnlen(name, sizeof thread->name - 1);
        while (length && (name[length] & 0xC0) == 0x80)
            length--;
        memcpy(thread->name, name, length);
    }
    return *number - 1;
}

/* Stores those that are not null. False if the text is anything but addresses. */
static bool read_addresses(const char *text, uint64_t addresses[CALLERS_MAX], size_t *count)
{
    for (*count = 0; *text; text += *text == ':') {
        ht_numeral number = ht_scan_address(text, true);
        text += number.length;
        if (!number.length || (*text && *text != ':') ||
            (number.value && !number.prefixed && number.digits < HT_TELLING_DIGITS))
            return false;
        if (number.value && *count < CALLERS_MAX)
            addresses[(*count)++] = number.value;
    }
    return true;
}

static uint32_t add_caller(ht_labeller *labeller, uint64_t address, uint32_t caller)
{
    ht_frame frame = {.address = address, .caller = caller};
    if (labeller->firmware) {
        bool inside = ht_firmware_locate(labeller->firmware, &frame.address);
        frame.module = inside ? labeller->module : HT_NO_MODULE;
        labeller->catalog->log.callers_in_elf += inside;
        labeller->catalog->log.callers_outside += !inside;
    }
    return ht_catalog_add_frame(labeller->catalog, &frame, NULL);
}

static uint32_t stack_of(ht_labeller *labeller, const char *text, bool may_be_addresses)
{
    if (!*text)
        return HT_NO_STACK;
    uint32_t *stack = ht_labels_at(&labeller->stacks, text);
    if (*stack)
        return *stack;
    uint64_t addresses[CALLERS_MAX];
    size_t count;
    if (!may_be_addresses || !read_addresses(text, addresses, &count))
        return *stack = ht_catalog_add_frame(labeller->catalog, &(ht_frame){.caller = HT_STACK_ENTRY}, text);
    for (uint32_t caller = HT_STACK_LIMITED; count; caller = *stack)
        *stack = add_caller(labeller, addresses[--count], caller);
    return *stack;
}

uint32_t ht_labeller_callers(ht_labeller *labeller, const char *text)
{
    return stack_of(labeller, text, true);
}

uint32_t ht_labeller_cell(ht_labeller *labeller, const char *text)
{
    return stack_of(labeller, text, labeller->firmware != NULL);
}
