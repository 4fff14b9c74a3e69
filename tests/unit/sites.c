/* The one-pass tally against a plain count, and the rules for names and patterns. */
#include <string.h>

#include "tests/unit/check.h"
#include "tools/analysis/sites/names.h"
#include "tools/analysis/sites/runtime.h"
#include "tools/analysis/sites/tally.h"

enum { STACKS = 12, ADDRESSES = 40, THREADS = 3, CALLS = 3000 };

/* Recounts the live blocks after every event, and copies them at every new peak. */
typedef struct {
    ht_ledger ledger;
    bool counted[ADDRESSES];
    uint64_t live[STACKS];
    uint64_t at_peak[STACKS];
    uint64_t peak_bytes;
} oracle;

static void recount(oracle *plain)
{
    uint64_t sum = 0;
    uint64_t cursor = 0;
    memset(plain->live, 0, sizeof plain->live);
    for (uint32_t id; (id = ht_map_next(&plain->ledger.blocks, &cursor)) != HT_NO_ID;) {
        const ht_block *block = ht_ledger_block(&plain->ledger, id);
        plain->live[block->stack] += plain->counted[id] ? block->size : 0;
        sum += plain->counted[id] ? block->size : 0;
    }
    if (sum > plain->peak_bytes) {
        plain->peak_bytes = sum;
        memcpy(plain->at_peak, plain->live, sizeof plain->live);
    }
}

/* Addresses collide, so there are also unknown frees, missed frees and failures. */
static ht_call random_call(uint64_t *seed)
{
    static const ht_op ops[] = {HT_MALLOC, HT_MALLOC, HT_REALLOC, HT_FREE, HT_FREE};
    ht_call call = {.op = ops[random_below(seed, HT_COUNT(ops))]};
    call.thread = (uint32_t)random_below(seed, THREADS) * 1000;
    call.stack = (uint32_t)random_below(seed, STACKS);
    call.address = random_below(seed, ADDRESSES - 1) + (call.op == HT_FREE);
    call.size = call.op == HT_FREE ? 0 : random_below(seed, 500);
    call.old_address = call.op == HT_REALLOC ? random_below(seed, ADDRESSES) : 0;
    return call;
}

static void compare(const ht_tally *tally, const oracle *plain, bool whole)
{
    for (uint32_t place = 0; place < ht_tally_stack_count(tally); place++) {
        CHECK(ht_tally_figure(tally, place, HT_LIVE_BYTES).value ==
              plain->live[ht_tally_stack(tally, place)]);
        CHECK(ht_tally_figure(tally, place, HT_PEAK_BYTES).value ==
              plain->at_peak[ht_tally_stack(tally, place)]);
    }
    ht_summary summary = ht_tally_summary(tally);
    const ht_figure *of = summary.totals.of;
    ht_totals totals = {of[HT_EVENTS].value,          of[HT_ALLOCATIONS].value,
                        of[HT_REALLOCATIONS].value,   of[HT_FREES].value,
                        of[HT_FAILED_CALLS].value,    of[HT_UNKNOWN_FREES].value,
                        of[HT_MISSED_FREES].value,    of[HT_CROSS_THREAD_FREES].value,
                        of[HT_BYTES_ALLOCATED].value, of[HT_PEAK_BYTES].value,
                        summary.peak_event,           of[HT_LIVE_BYTES].value,
                        of[HT_LIVE_BLOCKS].value};
    CHECK(totals.peak_bytes == plain->peak_bytes);
    CHECK(!whole || memcmp(&totals, &plain->ledger.totals, sizeof totals) == 0);
    ht_summary_release(&summary);
}

static void check_tally(uint64_t seed, bool whole)
{
    oracle plain = {.ledger = ht_ledger_empty()};
    ht_tally *tally = ht_tally_create(NULL);
    for (int i = 0; i < CALLS; i++) {
        ht_event event = {.call = random_call(&seed)};
        bool counted = whole || (i > CALLS / 10 && event.call.thread != 0);
        for (ht_ledger_status status = HT_LEDGER_AGAIN; status == HT_LEDGER_AGAIN;) {
            status = ht_ledger_apply(&plain.ledger, &event);
            ht_step step = {.event = &event,
                            .chosen = counted,
                            .ends_chosen = event.block != HT_NO_ID && plain.counted[event.block]};
            ht_tally_observer(tally).on_step(tally, &step);
            if (event.block != HT_NO_ID)
                plain.counted[event.block] = counted;
        }
        recount(&plain);
        compare(tally, &plain, whole);
    }
    CHECK(plain.peak_bytes > 0);
    ht_tally_destroy(tally);
    ht_ledger_clear(&plain.ledger);
}

static void check_standard_code(void)
{
    CHECK(ht_is_standard_code("hashbrown::raw::RawTable::reserve_rehash", NULL));
    CHECK(ht_is_standard_code("core::fmt::write", NULL));
    CHECK(!ht_is_standard_code("core::Engine::start", NULL));
}

static void check_short_names(void)
{
    static const char *const cases[][2] = {
        {"parse", "parse"},
        {"parse.part.0", "parse"},
        {"fopen@@GLIBC_2.2.5", "fopen"},
        {"void std::vector<int, std::allocator<int> >::grow<int>(int&&) [clone .cold]", "std::vector::grow"},
        {"std::string shop::name<((3)>(2))>(int) const", "shop::name"},
        {"unsigned long* (anonymous namespace)::take<long>(long)", "take"},
        {"shop::label[abi:cxx11](int)", "shop::label"},
        {"operator new[](unsigned long)", "operator new[]"},
        {"std::ostream& std::operator<< <char>(std::ostream&, char)", "std::operator<<"},
        {"bool operator< <int>(box<int>, box<int>)", "operator<"},
        {"ptr<int>::operator->() const", "ptr::operator->"},
        {"box::operator bool() const", "box::operator bool"},
        {"cart::sum() const::{lambda(int)#1}::operator()(int) const", "cart::sum::{lambda#1}::operator()"},
        {"auto main::{lambda(auto:1)#1}::operator()<int>(int) const", "main::{lambda#1}::operator()"},
        {"decltype ({parm#1}->get()) fetch<box*>(box*)", "fetch"},
        {"cooperator(int)", "cooperator"},
        {"<shop::Cart as core::clone::Clone>::clone", "<shop::Cart as core::clone::Clone>::clone"},
        {"alloc::raw_vec::RawVec<T,A>::grow_one", "alloc::raw_vec::RawVec::grow_one"},
        {"parse.part.0", "parse"},
        {"net.partition", "net.partition"},
        {"event loop", "event loop"},
        {"cache[3]", "cache[3]"},
        {"(((", "((("},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        char *name = ht_short_name(cases[i][0]);
        if (strcmp(name, cases[i][1]) != 0)
            fprintf(stderr, "%s gave %s\n", cases[i][0], name);
        CHECK(strcmp(name, cases[i][1]) == 0);
        free(name);
    }
}

static void check_patterns(void)
{
    static const char *const matching[] = {"l_g",   "^pool", "get$", "^pool_get$",
                                           "p*_*t", "^*get", "*",    "^p*et$"};
    static const char *const others[] = {"Pool",     "^ool",        "ge$",       "^pool$",
                                         "get*pool", "pool_get*t$", "^pool_gets"};
    for (size_t i = 0; i < HT_COUNT(matching); i++)
        CHECK(ht_pattern_matches(matching[i], "pool_get"));
    for (size_t i = 0; i < HT_COUNT(others); i++)
        CHECK(!ht_pattern_matches(others[i], "pool_get"));
    CHECK(ht_pattern_matches("ab$", "ab_ab"));
    CHECK(!ht_pattern_matches("*", NULL));
}

int main(void)
{
    for (uint64_t seed = 1; seed <= 10; seed++)
        check_tally(seed, seed % 2);
    check_short_names();
    check_standard_code();
    check_patterns();
    return 0;
}
