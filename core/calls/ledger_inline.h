/* ht_ledger_apply, inline because every call takes it. Include ledger.h instead. */
#ifndef HT_CALLS_LEDGER_INLINE_H
#define HT_CALLS_LEDGER_INLINE_H

/* Takes the event's block, if it has one, out of the totals. */
HT_INLINE bool ht_ledger_withdraw(ht_ledger *ledger, uint32_t id, ht_event *event)
{
    event->block = id;
    if (HT_UNLIKELY(id == HT_NO_ID))
        return false;
    const ht_block *block = ht_ledger_block(ledger, id);
    event->before.address = block->address;
    event->before.size = block->size;
    event->before.thread = block->thread;
    event->before.stack = block->stack;
    ledger->totals.live_bytes -= block->size;
    ledger->totals.live_blocks--;
    return true;
}

HT_INLINE void ht_ledger_free(ht_ledger *ledger, uint64_t address, ht_event *event)
{
    if (ht_ledger_withdraw(ledger, ht_map_remove(&ledger->blocks, address), event)) {
        event->effect = HT_FREED;
        ledger->totals.frees++;
        ledger->totals.cross_thread_frees += event->before.thread != event->call.thread;
    } else {
        event->effect = HT_UNKNOWN_FREE;
        ledger->totals.unknown_frees++;
    }
}

HT_INLINE ht_ledger_status ht_ledger_allocate(ht_ledger *ledger, ht_event *event)
{
    const ht_call *call = &event->call;
    ht_totals *totals = &ledger->totals;
    if (HT_UNLIKELY(call->size > UINT64_MAX - totals->bytes_allocated))
        return HT_LEDGER_OVERFLOW;
    if (call->address != call->old_address &&
        HT_UNLIKELY(ht_map_find(&ledger->blocks, call->address) != HT_NO_ID)) {
        event->implied = ht_ledger_withdraw(ledger, ht_map_remove(&ledger->blocks, call->address), event);
        event->effect = HT_FREED;
        totals->missed_frees++;
        return HT_LEDGER_AGAIN;
    }
    bool resized = call->old_address &&
                   ht_ledger_withdraw(ledger, ht_map_find(&ledger->blocks, call->old_address), event);
    if (!resized && HT_UNLIKELY((event->block = ht_map_add(&ledger->blocks, call->address)) == HT_NO_ID))
        return HT_LEDGER_NO_MEMORY;
    if (resized && call->address != call->old_address)
        ht_map_rekey(&ledger->blocks, event->block, call->address);
    *ht_ledger_block(ledger, event->block) = (ht_block){call->address, call->size, call->thread, call->stack};
    event->effect = resized ? HT_RESIZED : HT_ALLOCATED;
    totals->reallocations += resized;
    totals->allocations += !resized;
    totals->unknown_frees += call->old_address && !resized;
    totals->bytes_allocated += call->size;
    totals->live_bytes += call->size;
    totals->live_blocks++;
    if (totals->live_bytes > totals->peak_bytes) {
        totals->peak_bytes = totals->live_bytes;
        totals->peak_event = event->number;
    }
    return HT_LEDGER_DONE;
}

HT_INLINE ht_ledger_status ht_ledger_apply(ht_ledger *ledger, ht_event *event)
{
    const ht_call *call = &event->call;
    event->number = ledger->totals.events + 1;
    event->implied = false;
    if (call->op == HT_FREE) {
        ht_ledger_free(ledger, call->address, event);
    } else if (HT_LIKELY(call->address)) {
        ht_ledger_status status = ht_ledger_allocate(ledger, event);
        if (HT_UNLIKELY(status != HT_LEDGER_DONE))
            return status;
    } else if (call->old_address && call->size == 0) {
        ht_ledger_free(ledger, call->old_address, event);
    } else {
        event->effect = HT_FAILED;
        event->block = HT_NO_ID;
        ledger->totals.failed++;
    }
    ledger->totals.events++;
    return HT_LEDGER_DONE;
}

#endif
