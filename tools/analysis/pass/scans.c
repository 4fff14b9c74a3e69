/* The scans of a pass's processes: those that their traces hold, or new ones. */
#include "tools/analysis/pass/pass.h"
#include "tools/scan/scan.h"

bool ht_pass_scan_now(ht_pass *pass, ht_error *error)
{
    pass->started = true; /* what the scan saw may lie beyond where the file ended when it was opened */
    if (!pass->merge)
        return ht_scan_trace(pass->path, &pass->sole_member.new_scan, error) ||
               ht_fail(error, "%s: %s", pass->name, error->message);
    ht_error failure = {0};
    ht_error_set(&failure,
                 "%s: no process of its run is still running; heaptrace run --scan scans each as it exits",
                 pass->name);
    bool any = false;
    for (size_t i = 0; i < pass->run.members.count; i++) {
        ht_run_member *member = &pass->run.members.items[i];
        ht_error own = {0};
        if (!member->chosen || member->exited || member->successor != HT_NO_ID)
            continue;
        any |= ht_scan_trace(member->path, &member->new_scan, &own);
        if (ht_failed(&own))
            ht_error_set(&failure, "%s: %s", member->path, own.message);
    }
    return any || ht_fail(error, "%s", failure.message);
}

const ht_scan *ht_pass_scan(ht_pass *pass, uint32_t member)
{
    if (pass->merge)
        return ht_merge_scan(pass->merge, member);
    if (!pass->scan.taken)
        pass->scan = ht_catalog_scan(pass->catalog, &pass->sole_member.new_scan);
    return &pass->scan;
}

static bool has_any_scan(ht_pass *pass)
{
    for (uint32_t member = 0; member < ht_pass_members(pass); member++)
        if (ht_pass_scan(pass, member)->taken)
            return true;
    return false;
}

static void add_doubts(ht_caveats *caveats, const char *name, uint64_t doubts)
{
    if (doubts & HT_SCAN_UNREADABLE)
        ht_caveat_add(caveats, "unreadable_memory",
                      "the scan of %s could not read all memory, so a block that it calls lost may be in use",
                      name);
    if (doubts & HT_SCAN_DOUBTFUL_FRAMES)
        ht_caveat_add(
            caveats, "suspended_frames",
            "the scan of %s calls a block lost that an unused part of a stack points to; it is in use if "
            "a coroutine was running on an array in an older frame",
            name);
    if (doubts & HT_SCAN_UNKNOWN_BLOCKS)
        ht_caveat_add(
            caveats, "partial_scan",
            "%s lacks some blocks, such as those from before a fork or an attach; the scan took them as "
            "reachable, and may miss lost blocks that they hold",
            name);
    else if (doubts & HT_SCAN_UNKNOWN_ALLOCATOR)
        ht_caveat_add(
            caveats, "partial_scan",
            "the scan of %s does not know its allocator, and may miss lost blocks that freed memory "
            "points to",
            name);
}

void ht_pass_add_scan_caveats(ht_pass *pass)
{
    if (!has_any_scan(pass))
        return;
    for (uint32_t i = 0; i < ht_pass_members(pass); i++) {
        const ht_run_member *member = ht_pass_member(pass, i);
        const ht_scan *scan = ht_pass_scan(pass, i);
        if (scan->failure)
            ht_caveat_add(&pass->caveats, "not_scanned", "%s: %s", member->path, scan->failure);
        else if (!scan->taken && member->chosen && member->successor == HT_NO_ID)
            ht_caveat_add(&pass->caveats, "not_scanned",
                          "%s has no scan for lost blocks: run --scan does not see a process that is killed "
                          "or ends by _exit",
                          member->path);
        add_doubts(&pass->caveats, member->path, scan->doubts);
    }
    if (ht_pass_narrows_by_time_or_thread(pass))
        ht_caveat_add(&pass->caveats, "whole_scan",
                      "the scan of %s counts the blocks of all times and threads; only growth is narrowed",
                      pass->name);
}

bool ht_pass_require_scans(ht_pass *pass, ht_error *error)
{
    if (!has_any_scan(pass))
        return ht_fail(
            error,
            "%s has no scan for lost blocks; record with heaptrace run --scan, which scans a process "
            "as it calls exit or returns from main",
            pass->name);
    for (uint32_t i = 0; i < ht_pass_members(pass); i++) {
        const ht_run_member *member = ht_pass_member(pass, i);
        const ht_scan *scan = ht_pass_scan(pass, i);
        if (scan->failure)
            return ht_fail(error, "%s has no scan for lost blocks: %s", member->path, scan->failure);
        /* Taking in more processes must not weaken the check of the one that was named. */
        if (!scan->taken && member->chosen &&
            (member->hint_is_final || i == ht_run_last_image(&pass->run, pass->run.own)))
            return ht_fail(error, "%s has no scan for lost blocks, since it %s; leave it out with --process",
                           member->path,
                           member->hint_is_final ? "was recorded in-process" : "did not call exit");
    }
    return true;
}
