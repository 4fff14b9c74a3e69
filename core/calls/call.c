#include "core/calls/call.h"

const char *ht_op_name(ht_op op)
{
    static const char *const names[HT_OP_COUNT] = {"malloc", "calloc", "realloc", "memalign", "free"};
    return names[op];
}
