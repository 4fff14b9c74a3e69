/* The lines that docs/guide-firmware.md tells a device to print. */
#include "tools/input/formats/logs/shape.h"

static const ht_shape shape = {
    .name = "the firmware guide's lines",
    .patterns =
        {
            "malloc=heap:malloc,{size},{address}",
            "malloc=heap:malloc,{size},{address},{caller}",
            "calloc=heap:calloc,{size},{address}",
            "calloc=heap:calloc,{size},{address},{caller}",
            "realloc=heap:realloc,{size},{address},{old_address}",
            "realloc=heap:realloc,{size},{address},{old_address},{caller}",
            "free=heap:free,,{address}",
        },
    .caller_ends_line = true,
};

const ht_text_format ht_guide_format = {HT_SHAPE_FORMAT, .shape = &shape};
