#include "tools/input/formats/logs/c_call.h"

#include <string.h>

#include "core/base/macros.h"
#include "tools/support/strings.h"

/* A longer name comes before one that it starts with. */
static const ht_c_function functions[] = {
    {"malloc", HT_MALLOC, "s"},
    {"free", HT_FREE, "b"},
    {"calloc", HT_CALLOC, "ns"},
    {"realloc", HT_REALLOC, "bs"},
    {"reallocarray", HT_REALLOC, "bns"},
    {"cfree", HT_FREE, "b"},
    {"memalign", HT_MEMALIGN, "as"},
    {"aligned_alloc", HT_MEMALIGN, "as"},
    {"posix_memalign", HT_MEMALIGN, NULL},
    {"valloc", HT_MALLOC, "s"},
    {"_ZnwmSt11align_val_t", HT_MEMALIGN, "sa"},
    {"_ZnamSt11align_val_t", HT_MEMALIGN, "sa"},
    {"_Znw", HT_MALLOC, "s"},
    {"_Zna", HT_MALLOC, "s"},
    {"_Zdl", HT_FREE, "b"},
    {"_Zda", HT_FREE, "b"},
    {"operator new", HT_MALLOC, "s"},
    {"operator delete", HT_FREE, "b"},
};

const ht_c_function *ht_c_function_at(const char *text)
{
    for (const ht_c_function *function = functions; function < functions + HT_COUNT(functions); function++)
        if (*text == *function->name && ht_starts_with(text, function->name) &&
            (*text == '_' || !ht_in_word(text[strlen(function->name)])))
            return function;
    return NULL;
}

static const char *read_argument(const char *text, char role, ht_call *call, uint64_t *items)
{
    text += strspn(text, " ");
    if (ht_starts_with(text, "al ") || ht_starts_with(text, "size ")) {
        role = *text;
        text = strchr(text, ' ') + 1;
    }
    ht_numeral number = ht_scan_address(text, false);
    text += number.length;
    if (!number.length || !*text || !strchr(",) ", *text))
        return NULL;
    if (role == 's')
        call->size = number.value;
    else if (role == 'n')
        *items = number.value;
    else if (role == 'a' && call->op == HT_MEMALIGN)
        call->alignment = number.value;
    else if (role == 'b')
        *(call->op == HT_FREE ? &call->address : &call->old_address) = number.value;
    return text + (*text == ',');
}

bool ht_c_read_arguments(const ht_c_function *function, const char *text, ht_call *call)
{
    call->op = function->op;
    uint64_t items = 1;
    for (const char *role = function->arguments; role && *role && text; role++)
        text = read_argument(text, *role, call, &items);
    return function->arguments && text && !__builtin_mul_overflow(call->size, items, &call->size);
}

bool ht_c_read_result(const char *text, ht_call *call)
{
    const char *equals = strrchr(text, '=');
    if (!equals || equals[1] != ' ')
        return false;
    ht_numeral number = ht_scan_address(equals + 2, false);
    call->address = number.value;
    return number.length && (number.prefixed || !number.value) && (uint8_t)equals[2 + number.length] <= ' ';
}
