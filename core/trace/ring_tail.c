#include "core/trace/ring_tail.h"

uint64_t ht_ring_tail_offset(const ht_ring_tail *tail)
{
    return tail->end - tail->ring.slot_count * sizeof(ht_slot);
}

ht_chunk_status ht_ring_tail_load(ht_ring_tail *tail, int fd)
{
    size_t size = tail->ring.slot_count * sizeof(ht_slot);
    if (!ht_region_reserve(&tail->slots, size))
        return HT_CHUNK_NO_MEMORY;
    bool read = ht_read_at(fd, tail->slots.base, size, ht_ring_tail_offset(tail));
    return read ? HT_CHUNK_SOUND : HT_CHUNK_MISSING;
}

ht_chunk_status ht_ring_tail_get(const ht_ring_tail *tail, uint64_t ticket, const ht_request **request)
{
    uint64_t count = tail->ring.slot_count;
    const ht_slot *slot = (const ht_slot *)tail->slots.base + (ticket & (count - 1));
    uint64_t wrong_bits =
        slot->seal ^ ht_seal(&slot->request, ht_lap(ticket, (unsigned)__builtin_ctzll(count)));
    *request = &slot->request;
    if (wrong_bits == 0)
        return HT_CHUNK_SOUND;
    return wrong_bits >> 32 && (uint32_t)wrong_bits ? HT_CHUNK_MISSING : HT_CHUNK_DAMAGED;
}

bool ht_ring_tail_all_sealed(const ht_ring_tail *tail)
{
    const ht_slot *slots = tail->slots.base;
    for (uint64_t i = 0; i < tail->ring.slot_count; i++) {
        /* An unused slot is the seal of lap 0. */
        uint64_t seal = slots[i].seal;
        if (seal != ht_seal(&slots[i].request, (uint32_t)(seal >> 32)))
            return false;
    }
    return true;
}
