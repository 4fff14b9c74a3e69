#include "tools/analysis/leaks/unscanned.h"

#include "core/base/units.h"

static bool is_scanned(ht_pass *pass, const ht_run_member *member)
{
    return ht_pass_scan(pass, (uint32_t)(member - pass->run.members.items))->taken;
}

void ht_add_exec_caveats(ht_pass *pass, const ht_processes *processes, uint64_t limit)
{
    for (size_t i = 0; i < processes->list.count; i++) {
        const ht_process_figures *own = &processes->list.items[i];
        if (own->member->successor != HT_NO_ID && own->live_bytes > limit && !is_scanned(pass, own->member))
            ht_caveat_add(&pass->caveats, "before_exec",
                          "%s (%s) held %s as it made an exec, and no scan tells how much of that was lost",
                          own->member->path, own->member->program, ht_bytes(own->live_bytes).text);
    }
}

bool ht_require_no_unscanned(ht_pass *pass, const ht_processes *processes, uint64_t limit, ht_error *error)
{
    for (size_t i = 0; i < processes->list.count; i++) {
        const ht_process_figures *own = &processes->list.items[i];
        /* With --at, the leaked bytes are those of that moment. */
        uint64_t held = pass->at == HT_LAST_EVENT ? own->leaked_bytes : own->live_bytes;
        if (own->member->successor == HT_NO_ID && held > limit && !is_scanned(pass, own->member))
            return ht_fail(
                error,
                "%s (%s) has no scan for lost blocks, since it did not call exit, and may have lost the "
                "%s that it held; have it call exit, or choose the others with --process",
                own->member->path, own->member->program, ht_bytes(held).text);
    }
    return true;
}
