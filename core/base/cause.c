#include "core/base/cause.h"

#include <string.h>

#pragma weak strerrordesc_np /* see ht_image_has_glibc */

const char *ht_cause(int number)
{
#if __GLIBC_PREREQ(2, 32)
    const char *cause = strerrordesc_np(number);
#else
    const char *cause = strerror(number);
#endif
    return cause ? cause : "unknown error";
}
