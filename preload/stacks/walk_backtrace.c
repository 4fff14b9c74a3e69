#include "preload/stacks/walk.h"

#if !HT_OWN_UNWINDER

#include <execinfo.h>
#include <string.h>

#include "core/unwind/eh_frame.h"

static atomic_bool prepared;

/* The first backtrace() loads libgcc_s. */
void ht_walk_prepare(void)
{
    void *address;
    if (!prepared && !ht_loader_is_busy()) {
        backtrace(&address, 1);
        prepared = true;
    }
}

static bool calls_sigreturn(uintptr_t address)
{
#if defined(__aarch64__)
    static const uint8_t code[] = {0x68, 0x11, 0x80, 0xd2, 0x01, 0x00, 0x00, 0xd4}; /* mov x8, 139; svc */
    return ht_readable(address, sizeof code) && memcmp((const void *)address, code, sizeof code) == 0;
#else
    (void)address;
    return false;
#endif
}

ht_rule ht_rule_for(const ht_object *object, uintptr_t address)
{
    ht_fde fde;
    bool described = ht_fde_find(object, address - 1, &fde);
    if ((described && fde.is_signal_frame) || calls_sigreturn(address))
        return (ht_rule){.kind = HT_RULE_SIGNAL};
    return (ht_rule){.kind = described ? HT_RULE_OPAQUE : HT_RULE_NONE};
}

/* Where the hook's caller is among the addresses, or `count`. On x86-64 and AArch64 the hook's frame says;
 * elsewhere the frames before it are left out for being ours. */
static size_t find_caller(const uintptr_t *frame, void *const *addresses, size_t count)
{
    size_t at = 0;
#if defined(__x86_64__) || defined(__aarch64__)
    const uintptr_t unsigned_bits = (UINT64_C(1) << 48) - 1; /* above lies a pointer's signature */
    while (at < count && ((uintptr_t)addresses[at] ^ frame[HT_RETURN_OFFSET]) & unsigned_bits)
        at++;
#else
    (void)frame, (void)addresses, (void)count;
#endif
    return at;
}

bool ht_walk(ht_return_sites *sites, ht_pending_entry *pending, uint32_t depth, void *scratch,
             ht_trail *trail)
{
    ht_walk_prepare();
    void **addresses = scratch;
    size_t room = HT_WALK_SCRATCH(depth), count = prepared ? (size_t)backtrace(addresses, (int)room) : 0;
    size_t at = find_caller(pending->frame, addresses, count);
    *trail = (ht_trail){.sites = scratch, .end = HT_STACK_CUT};
    for (bool interrupted = false; at < count && addresses[at]; at++) {
        if (trail->count == depth) {
            trail->end = HT_STACK_LIMITED;
            return true;
        }
        uintptr_t address = (uintptr_t)addresses[at] + interrupted;
        ht_return_site site = ht_return_sites_find(sites, address);
        uint32_t id = site.id;
        if (!id)
            return false;
        /* Ids overwrite the addresses that have been read. */
        if (!site.ours)
            memcpy(&trail->sites[trail->count++], &id, sizeof id);
        interrupted =
            site.kind == HT_RULE_SIGNAL || (site.kind == HT_RULE_NO_MODULE && calls_sigreturn(address));
        /* backtrace() does not say why it stopped: at a frame that has a rule, that rule said so. */
        trail->end =
            site.kind == HT_RULE_OPAQUE || site.kind == HT_RULE_ENTRY ? HT_STACK_ENTRY : HT_STACK_CUT;
    }
    if (count == room)
        trail->end = HT_STACK_LIMITED;
    return true;
}

#endif
