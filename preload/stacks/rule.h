/* The unwind rules of this build: our own on x86-64, and elsewhere what backtrace() follows. */
#ifndef HT_STACKS_RULE_H
#define HT_STACKS_RULE_H

#include "core/unwind/rule.h"
#include "preload/stacks/loader.h"

#if defined(__x86_64__) && defined(__LP64__) && HT_HAS_FIND_OBJECT
#define HT_OWN_UNWINDER 1
#else
#define HT_OWN_UNWINDER 0
#endif

/* The rule of the frame that will return to `address`. */
ht_rule ht_rule_for(const ht_object *object, uintptr_t address);

#endif
