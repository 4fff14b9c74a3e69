#include <inttypes.h>
#include <string.h>

#include "core/base/units.h"
#include "core/heap/heap.h"

/* Small enough that adding them to a size below HT_HEAP_LIMIT cannot overflow. */
#define PADDING_LIMIT (UINT64_C(1) << 32)

static bool set_policy(ht_heap_options *options, const char *value, ht_error *error)
{
    if (ht_policy_find(value, &options->policy))
        return true;
    char names[256];
    ht_text text = ht_text_in(names, sizeof names);
    for (ht_policy policy = 0; policy < ht_policy_count(); policy++) {
        const char *separator = policy + 1 == ht_policy_count() ? " or " : ", ";
        ht_text_printf(&text, "%s%s", policy ? separator : "", ht_policy_name(policy));
    }
    return ht_fail(error, "\"%s\" is not a policy; use %s", value, names);
}

static bool set_size(uint64_t *option, const char *value, uint64_t least, uint64_t most, ht_error *error)
{
    uint64_t bytes;
    if (!ht_parse_size(value, &bytes))
        return ht_fail(error, "\"%s\" is not a size; write it like 4096, 0x1000, 64K or 1.5M", value);
    if (bytes < least || bytes > most)
        return ht_fail(error, "\"%s\" is out of range; use %" PRIu64 " to %" PRIu64 " bytes", value, least,
                       most);
    *option = bytes;
    return true;
}

static bool is_alignment(uint64_t bytes)
{
    return bytes <= PADDING_LIMIT && (bytes & (bytes - 1)) == 0;
}

bool ht_heap_options_set(ht_heap_options *options, const char *name, const char *value, ht_error *error)
{
    uint64_t number;
    if (strcmp(name, "policy") == 0)
        return set_policy(options, value, error);
    if (strcmp(name, "heap-size") == 0)
        return set_size(&options->heap_size, value, 1, HT_HEAP_LIMIT, error);
    if (strcmp(name, "header") == 0)
        return set_size(&options->header, value, 0, PADDING_LIMIT, error);
    if (strcmp(name, "reserve") == 0)
        return set_size(&options->reserve, value, 0, HT_HEAP_LIMIT, error);
    if (strcmp(name, "align") == 0) {
        if (!ht_parse_size(value, &number) || !number || !is_alignment(number))
            return ht_fail(error, "\"%s\" is not an alignment; use a power of two from 1 to 4G", value);
        options->align = number;
        return true;
    }
    if (strcmp(name, "word") != 0)
        return ht_fail(error, "\"%s\" is not a heap option", name);
    if (!ht_parse_number(value, &number) || (number != 4 && number != 8))
        return ht_fail(error, "\"%s\" is not a pointer size; use 4 or 8", value);
    options->word = number;
    return true;
}

uint64_t ht_heap_options_word(const ht_heap_options *options)
{
    uint64_t only_word = ht_model_of(options->policy)->only_word;
    return options->word ? options->word : only_word ? only_word : 8;
}

ht_geometry ht_geometry_of(const ht_heap_options *options)
{
    ht_heap_options plain = *options;
    plain.word = ht_heap_options_word(options);
    plain.heap_size -= ht_min(options->reserve, options->heap_size);
    plain.reserve = 0;
    return ht_model_of(options->policy)->geometry(&plain);
}

bool ht_heap_options_check(const ht_heap_options *options, ht_error *error)
{
    /* Options also come from files, without passing ht_heap_options_set. */
    if (options->policy >= ht_policy_count() || options->heap_size > HT_HEAP_LIMIT ||
        options->reserve > HT_HEAP_LIMIT || options->header > PADDING_LIMIT ||
        !is_alignment(options->align) || (options->word && options->word != 4 && options->word != 8))
        return ht_fail(error, "a heap option is out of range");
    if (options->heap_size && options->reserve > options->heap_size)
        return ht_fail(error,
                       "cannot reserve %" PRIu64 " bytes of a heap of %" PRIu64 "; make the heap larger",
                       options->reserve, options->heap_size);
    const ht_model *model = ht_model_of(options->policy);
    const char *name = ht_policy_name(options->policy);
    if (model->only_word && ht_heap_options_word(options) != model->only_word)
        return ht_fail(error, "%s is modelled only for %" PRIu64 "-bit targets; leave out --word", name,
                       8 * model->only_word);
    if (model->embedded && !options->heap_size)
        return ht_fail(error, "%s needs a heap size; give --heap-size, which `heaptrace size` finds", name);
    ht_geometry geometry = ht_geometry_of(options);
    if (options->header && options->header != geometry.header)
        return ht_fail(error, "%s has its own header of %" PRIu64 " bytes; leave out --header", name,
                       geometry.header);
    if (options->align && options->align != geometry.align)
        return ht_fail(error, "%s has its own alignment of %" PRIu64 " bytes; leave out --align", name,
                       geometry.align);
    return true;
}

uint64_t ht_heap_options_alignment(const ht_heap_options *options)
{
    return ht_geometry_of(options).align;
}

bool ht_heap_options_has_overhead(const ht_heap_options *options)
{
    return ht_geometry_of(options).header > 0;
}

void ht_heap_options_describe(const ht_heap_options *options, ht_text *text)
{
    const ht_model *model = ht_model_of(options->policy);
    ht_text_printf(text, "%s", model->title ? model->title : ht_policy_name(options->policy));
    if (options->heap_size)
        ht_text_printf(text, ", %s", ht_bytes(options->heap_size).text);
    else if (!model->embedded)
        ht_text_printf(text, ", growing");
    if (model->embedded)
        ht_text_printf(text, ", %" PRIu64 "-bit", 8 * ht_heap_options_word(options));
    if (options->align > 1)
        ht_text_printf(text, ", aligned to %" PRIu64, options->align);
    if (options->header)
        ht_text_printf(text, ", %" PRIu64 "-byte headers", options->header);
    if (options->reserve)
        ht_text_printf(text, ", %s reserved", ht_bytes(options->reserve).text);
}
