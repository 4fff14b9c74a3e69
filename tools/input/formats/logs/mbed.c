/* Mbed OS's memory tracing, as its default callback prints it. */
#include "tools/input/formats/logs/shape.h"

static const ht_shape shape = {
    .name = "Mbed OS memory tracing",
    .patterns =
        {
            "malloc=#m:{address};{caller}-{size}",
            "calloc=#c:{address};{caller}-{count};{size}",
            "realloc=#r:{address};{caller}-{old_address};{size}",
            "free=#f:{};{}-{address}",
        },
};

const ht_text_format ht_mbed_format = {HT_SHAPE_FORMAT, .shape = &shape};
