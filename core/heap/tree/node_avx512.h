/* The wide forms of node.h, for x86-64. */
#ifndef HT_HEAP_TREE_NODE_AVX512_H
#define HT_HEAP_TREE_NODE_AVX512_H

#include <immintrin.h>
#include <sys/platform/x86.h>

/* Weak, so that a musl program can load the library. */
#pragma weak __x86_get_cpuid_feature_leaf

#include "core/heap/tree/tree.h"

#define HT_WIDE __attribute__((target("avx512f,avx512bw,avx512dq,bmi,bmi2")))

/* Asking glibc saves each traced process the CPUID instruction, which is slow in a virtual machine. VBMI2 is
 * not used: it marks the processors that run 512-bit code without lowering their clock. */
static inline bool ht_can_go_wide(void)
{
    return CPU_FEATURE_ACTIVE(AVX512F) && CPU_FEATURE_ACTIVE(AVX512BW) && CPU_FEATURE_ACTIVE(AVX512DQ) &&
           CPU_FEATURE_ACTIVE(AVX512_VBMI2) && CPU_FEATURE_ACTIVE(BMI1) && CPU_FEATURE_ACTIVE(BMI2);
}

_Static_assert(HT_FANOUT == 32, "a node is four vectors");

/* A bit for each of the 32 numbers that is at least `number`. */
HT_WIDE static inline uint32_t ht_wide_at_least(const uint64_t *numbers, uint64_t number)
{
    const __m512i *parts = (const __m512i *)numbers;
    __m512i wanted = _mm512_set1_epi64((int64_t)number);
    __mmask16 low =
        _mm512_kunpackb(_mm512_cmple_epu64_mask(wanted, parts[1]), _mm512_cmple_epu64_mask(wanted, parts[0]));
    __mmask16 high =
        _mm512_kunpackb(_mm512_cmple_epu64_mask(wanted, parts[3]), _mm512_cmple_epu64_mask(wanted, parts[2]));
    return _mm512_kunpackw(high, low);
}

HT_WIDE static inline uint32_t ht_wide_rank(const ht_tree_node *node, uint64_t key)
{
    return _tzcnt_u32(ht_wide_at_least(node->keys, key));
}

HT_WIDE static inline uint32_t ht_wide_find(const ht_tree_node *node, uint32_t slot, uint64_t value)
{
    return _tzcnt_u32(ht_wide_at_least(node->values, value) & (uint32_t)(~UINT64_C(0) << slot));
}

HT_WIDE static inline uint64_t ht_wide_largest(const ht_tree_node *node)
{
    const __m512i *parts = (const __m512i *)node->values;
    return _mm512_reduce_max_epu64(
        _mm512_max_epu64(_mm512_max_epu64(parts[0], parts[1]), _mm512_max_epu64(parts[2], parts[3])));
}

/* Each mask has a bit for each slot: those that take the number before them, the one after, or `number`. */
HT_WIDE static inline void ht_wide_edit(uint64_t *numbers, uint32_t from_before, uint32_t from_after,
                                        uint32_t set, uint64_t number, uint64_t blank)
{
    __m512i *parts = (__m512i *)numbers;
    __m512i before = parts[0];
#pragma GCC unroll 4
    for (unsigned i = 0; i < 4; i++) {
        __m512i part = parts[i];
        __m512i after = i < 3 ? parts[i + 1] : _mm512_set1_epi64((int64_t)blank);
        __m512i edited = _mm512_mask_alignr_epi64(part, (__mmask8)(from_before >> 8 * i), part, before, 7);
        edited = _mm512_mask_alignr_epi64(edited, (__mmask8)(from_after >> 8 * i), after, part, 1);
        parts[i] = _mm512_mask_set1_epi64(edited, (__mmask8)(set >> 8 * i), (int64_t)number);
        before = part;
    }
}

HT_WIDE static inline void ht_wide_splice(ht_tree_node *leaf, uint32_t slot, uint32_t replaced, uint64_t key,
                                          uint64_t value)
{
    uint32_t from_before = -(uint32_t)(replaced == 0) << slot;
    uint32_t from_after = -(uint32_t)(replaced == 2) << slot;
    ht_wide_edit(leaf->keys, from_before, from_after, 1U << slot, key, HT_TREE_END);
    ht_wide_edit(leaf->values, from_before, from_after, 1U << slot, value, 0);
}

#endif
