#include "core/base/error.h"

#include "core/base/text.h"

void ht_error_set(ht_error *error, const char *format, ...)
{
    ht_error fresh;
    ht_text text = ht_text_in(fresh.message, sizeof fresh.message);
    va_list values;
    va_start(values, format);
    ht_text_vprintf(&text, format, values);
    va_end(values);
    *error = fresh;
}
