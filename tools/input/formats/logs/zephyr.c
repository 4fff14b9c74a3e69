/* Zephyr's heap listener, as the example in its manual logs it. */
#include "tools/input/formats/logs/shape.h"

static const ht_shape shape = {
    .name = "Zephyr's heap listener",
    .patterns =
        {
            "malloc=Memory allocated at {address}, size {size}",
            "free=Memory freed at {address}, size {size}",
        },
};

const ht_text_format ht_zephyr_format = {HT_SHAPE_FORMAT, .shape = &shape};
