/* How to get from a frame to its caller's, boiled down to a few bits. On x86-64:
 *
 *     | caller's frame |
 *     +----------------+ <- base: the caller's rsp before the call, DWARF's CFA
 *     | return address |    base - 8
 *     | saved rbp, rbx |    base - 8 * bp_slot, base - 8 * bx_slot
 *     | locals         |
 *     +----------------+ <- rsp
 */
#ifndef HT_UNWIND_RULE_H
#define HT_UNWIND_RULE_H

#include "core/unwind/object.h"

typedef enum {
    HT_RULE_NONE,      /* the module does not say, or not in a way that we follow */
    HT_RULE_NO_MODULE, /* generated code, most likely */
    HT_RULE_ENTRY,     /* there is no caller */
    HT_RULE_SIGNAL,    /* the kernel's frame: the interrupted registers are in a ucontext_t at rsp */
    HT_RULE_SP,        /* base = rsp + 8 * words */
    HT_RULE_BP,        /* base = rbp + 8 * words */
    HT_RULE_BX,        /* base = rbx + 8 * words, as in the loader's lazy binding */
    HT_RULE_REALIGNED, /* base is stored at rbp - 8 * words, and the caller's rbp at rbp */
    HT_RULE_OPAQUE,    /* there is one, and backtrace() follows it */
} ht_rule_kind;

enum { HT_SLOT_UNCHANGED = 0, HT_SLOT_LOST = 31, HT_RULE_WORDS_MAX = (1 << 22) - 1 };

typedef struct {
    ht_rule_kind kind;
    uint32_t words;
    uint8_t bp_slot;
    uint8_t bx_slot;
} ht_rule;

/* The rule of the frame that will return to `address`. */
ht_rule ht_rule_x86_64(const ht_object *object, uintptr_t address);

#endif
