#include "preload/stacks/return_sites.h"

/* A site's key is IN_MODULE, its module and its offset there; without a module, its address. */
enum { OFFSET_BITS = 36 };

static const uint64_t IN_MODULE = UINT64_C(1) << 63;

bool ht_return_sites_init(ht_return_sites *sites, ht_stacks_listener listener)
{
    sites->loader = ht_loader_extent();
    sites->listener = listener;
    sites->ids = ht_map_of(sizeof(uint64_t));
    return ht_shared_table_init(&sites->by_address);
}

static ht_return_site describe(const ht_return_sites *sites, const ht_object *object, uintptr_t address)
{
    ht_rule rule = ht_rule_for(object, address);
    /* The loader's entry point, which runs the libraries' constructors, has no unwind table. */
    if (rule.kind == HT_RULE_NONE && ht_address_range_has(sites->loader, address))
        rule.kind = HT_RULE_ENTRY;
    return (ht_return_site){
        .words = rule.words & HT_RULE_WORDS_MAX,
        .kind = rule.kind & 15U,
        .bp_slot = rule.bp_slot & 31U,
        .bx_slot = rule.bx_slot & 31U,
        .ours = !object->is_program && ht_address_range_has(object->extent, (uintptr_t)&IN_MODULE),
    };
}

/* `object` may be NULL. Returns 0 if memory has run out. */
static uint32_t intern(ht_return_sites *sites, const ht_object *object, uintptr_t address)
{
    uint64_t key = address & ~IN_MODULE;
    if (object) {
        uint64_t module = ht_modules_intern(&sites->modules, object, &sites->listener);
        if (module == HT_NO_MODULE)
            return 0;
        key = IN_MODULE | module << OFFSET_BITS | (address - object->extent.start);
    }
    uint32_t index = ht_map_intern(&sites->ids, key);
    return index < (1U << HT_SITE_ID_BITS) - 1 ? index + 1 : 0;
}

static _Thread_local bool learning __attribute__((tls_model("initial-exec")));

void ht_return_sites_end_walk(void)
{
    if (learning) {
        learning = false;
        ht_signals_unblock();
    }
}

ht_return_site ht_return_sites_learn(ht_return_sites *sites, uintptr_t address, ht_return_site known)
{
    /* Before glibc 2.35 this takes the loader's lock, so ours comes after it. */
    ht_object object;
    bool in_module = ht_loader_find(address - 1, &object);
    if (!in_module && known.bits)
        return known;
    ht_return_site site =
        in_module ? describe(sites, &object, address) : (ht_return_site){.kind = HT_RULE_NO_MODULE};

    if (!learning)
        ht_signals_block();
    learning = true;
    ht_lock_take(&sites->lock);
    site.id = intern(sites, in_module ? &object : NULL, address) & ((1U << HT_SITE_ID_BITS) - 1);
    if (site.id && !ht_shared_set(&sites->by_address, address, site.bits))
        site.id = 0;
    ht_lock_release(&sites->lock);
    return site;
}

ht_frame ht_return_sites_frame(const ht_return_sites *sites, uint32_t site, uint32_t caller)
{
    uint64_t key = *(const uint64_t *)ht_map_record(&sites->ids, site - 1);
    if (!(key & IN_MODULE))
        return (ht_frame){.address = key, .caller = caller, .module = HT_NO_MODULE};
    uint32_t module = (uint32_t)((key & ~IN_MODULE) >> OFFSET_BITS);
    uint64_t offset = key & ((UINT64_C(1) << OFFSET_BITS) - 1);
    return (ht_frame){ht_modules_extent(&sites->modules, module).start + offset, caller, module};
}

bool ht_return_sites_unload(ht_return_sites *sites, const void *block)
{
    ht_lock_take(&sites->lock);
    uint32_t module = ht_modules_unload(&sites->modules, block);
    if (module != HT_NO_MODULE) {
        ht_address_range extent = ht_modules_extent(&sites->modules, module);
        ht_shared_forget(&sites->by_address, extent.start + 1, extent.start + extent.size);
    }
    ht_lock_release(&sites->lock);
    return module != HT_NO_MODULE;
}
