#include "preload/stacks/modules.h"

#include "preload/sampler/sampler.h"

enum { HEADER_MAX = 256 };

typedef struct {
    const void *token; /* NULL once unloaded */
    ht_address_range extent;
    uint64_t fingerprint; /* of path and build ID; 0 without a build ID */
} record;

static record *record_of(const ht_modules *modules, uint32_t module)
{
    return (record *)modules->records.base + (module - 1);
}

static uint64_t fingerprint(const ht_module *module)
{
    uint64_t hash = HT_GOLDEN;
    for (const char *letter = module->path; *letter; letter++)
        hash = ht_mix(hash ^ (uint8_t)*letter, HT_GOLDEN);
    for (uint32_t i = 0; i < module->build_id_size; i++)
        hash = ht_mix(hash ^ module->build_id[i], HT_GOLDEN);
    return module->build_id_size ? hash : 0;
}

static uint32_t add(ht_modules *modules, const ht_object *object, const ht_stacks_listener *listener)
{
    ht_module module;
    ht_loader_describe(object, &module, &modules->origin);
    record loaded = {object->token, object->extent, fingerprint(&module)};
    if (object->token) /* its free tells of the unloading */
        ht_sampler_watch((uintptr_t)object->token - HEADER_MAX, (uintptr_t)object->token);
    for (uint32_t id = 1; loaded.fingerprint && id <= modules->count; id++) {
        record *earlier = record_of(modules, id);
        if (earlier->fingerprint == loaded.fingerprint && earlier->extent.start == loaded.extent.start) {
            *earlier = loaded;
            return id;
        }
    }
    if (!ht_region_reserve(&modules->records, (modules->count + 1) * sizeof loaded))
        return HT_NO_MODULE;
    *record_of(modules, ++modules->count) = loaded;
    listener->define_module(listener->context, &module, &modules->origin);
    return modules->count;
}

uint32_t ht_modules_intern(ht_modules *modules, const ht_object *object, const ht_stacks_listener *listener)
{
    for (uint32_t id = 1; id <= modules->count; id++) {
        const record *known = record_of(modules, id);
        if (known->token == object->token && known->extent.start == object->extent.start)
            return id;
    }
    return add(modules, object, listener);
}

ht_address_range ht_modules_extent(const ht_modules *modules, uint32_t module)
{
    return record_of(modules, module)->extent;
}

/* A wrapper of malloc may have put a header before the token. A neighbour that is mistaken for it costs only
 * that its module is looked up again. */
uint32_t ht_modules_unload(ht_modules *modules, const void *block)
{
    for (uint32_t id = 1; id <= modules->count; id++) {
        if ((uintptr_t)record_of(modules, id)->token - (uintptr_t)block <= HEADER_MAX) {
            record_of(modules, id)->token = NULL;
            return id;
        }
    }
    return HT_NO_MODULE;
}

const void *ht_modules_find_unloaded(const ht_modules *modules)
{
    for (uint32_t id = 1; id <= modules->count; id++) {
        const void *token = record_of(modules, id)->token;
        const struct link_map *object = _r_debug.r_map;
        while (token && object && token != object && token != object->l_name)
            object = object->l_next;
        if (!object)
            return token;
    }
    return NULL;
}
