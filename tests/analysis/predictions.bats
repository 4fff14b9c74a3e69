#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# compare --allocator: threads' lives, time, settings, and the check against the recorded RSS.
load ../helpers/common

# dozens KEY ALLOCATORS: that figure for each, in steps of 12 MiB, which is what one arena of `turns` holds.
dozens() {
    figure "[.results[].$1 / (12 * 1048576) | round] | join(\" \")" compare --allocator "$2" trace.htr
}

verdict() {
    figure '[.check.agrees, .best, (.caveats[].kind | select(. == "replay_differs" or . == "no_thread_ends"))] | map(tostring) | join(" ")' \
        compare --allocator "$1" trace.htr
}

@test "threads that stay keep their arenas, and threads that end pass them on" {
    build_program allocators/turns
    heaptrace run -o trace.htr ./turns stay
    assert_equal "$(dozens peak_rss glibc,glibc:arenas=2,glibc:arenas=1)" '4 2 1'
    assert_equal "$(dozens final_rss glibc,glibc:trim,glibc:arenas=2:trim)" '4 0 0'
    assert_equal "$(verdict glibc,glibc:arenas=1)" 'true glibc:arenas=1'
    record ./turns end
    assert_equal "$(dozens peak_rss glibc)" 1
    assert_equal "$(verdict glibc,glibc:arenas=1)" 'true null'
}

@test "a trace without threads' ends says so, and is replayed as its RSS suggests" {
    build_program allocators/turns "$ROOT/tests/programs/allocators/free_wrapper.c" -ldl
    heaptrace run -o trace.htr ./turns stay
    assert_equal "$(dozens peak_rss glibc)" 4
    assert_equal "$(verdict glibc)" 'true null no_thread_ends'
    heaptrace run -o trace.htr ./turns end
    assert_equal "$(dozens peak_rss glibc)" 1
    assert_equal "$(verdict glibc)" 'true null no_thread_ends'
}

@test "the check runs with the recorded settings, and the rows with ours" {
    build_program allocators/turns
    MALLOC_ARENA_MAX=1 heaptrace run -o trace.htr ./turns stay
    assert_equal "$(figure '.check | "\(.allocator) \(.agrees)"' compare --allocator glibc trace.htr)" 'glibc with MALLOC_ARENA_MAX=1 true'
    assert_equal "$(dozens peak_rss glibc)" 4
    assert_equal "$(MALLOC_ARENA_MAX=2 dozens peak_rss glibc)" 2
}

@test "the allocator that was recorded is checked although it is not asked for" {
    [[ -z $(LD_PRELOAD=libtcmalloc_minimal.so.4 env true 2>&1) ]] || skip 'tcmalloc is not installed'
    build_program allocators/turns
    LIBRARY=$LIBRARY:libtcmalloc_minimal.so.4 record ./turns stay
    assert_equal "$(figure '.check | "\(.allocator) \(.agrees)"' compare --allocator glibc trace.htr)" 'tcmalloc true'
}

@test "a library that only the trace names is not loaded" {
    build_program frag/witness -shared -fPIC
    build_program allocators/tuned
    LIBRARY=$LIBRARY:$PWD/witness record ./tuned 2>/dev/null
    run -0 heaptrace compare --allocator glibc trace.htr
    assert_contains "$output" 'recorded under witness; add'
    [[ $output != *'main malloc'* ]]
    assert_equal "$(figure .check.agrees compare --allocator ./witness trace.htr 2>/dev/null)" true
}

@test "the program's malloc_trim and mallopt are made again" {
    build_program allocators/tuned
    local way finals=()
    for way in '' trim mallopt; do
        heaptrace run -o trace.htr ./tuned "$way"
        finals+=("$(dozens final_rss glibc)")
        assert_equal "$(verdict glibc)" 'true null'
    done
    assert_equal "${finals[*]}" '2 0 0'
}

@test "a replay that does not reproduce the recorded RSS recommends nothing" {
    build_program allocators/untouched
    heaptrace run -o trace.htr ./untouched 0 4
    assert_equal "$(verdict glibc,glibc:trim)" 'false null replay_differs'
    record ./untouched 200 0
    assert_equal "$(verdict glibc,glibc:trim)" 'false null replay_differs'
    run -0 heaptrace compare --allocator glibc,glibc:trim trace.htr
    assert_contains "$output" 'do not choose by these figures'
    assert_contains "$output" 'untouched'
    assert_equal "$(figure .check compare --allocator glibc --to 2 trace.htr)" null
}

@test "the allocator's clock shows the trace's time, without the wait" {
    build_program allocators/timer -shared -fPIC
    printf '%s\n' op,size,address,time_ms malloc,1,1,5000 malloc,1,2,5000 malloc,1,3,8000 malloc,1,4,3605000 >t.csv
    run -0 --separate-stderr timeout 60 heaptrace compare --allocator ./timer t.csv
    assert_equal "${stderr_lines[*]}" '0 0 3 3600'
}

@test "an allocator's own thread gets real pauses" {
    build_program allocators/timer -shared -fPIC -DOWN_THREAD
    printf '%s\n' op,size,address,time_ms malloc,1,1,0 malloc,1,2,500 >t.csv
    run -0 --separate-stderr heaptrace compare --allocator ./timer t.csv
    ((stderr_lines[-1] - stderr_lines[-2] >= 5))
}

@test "jemalloc gives pages back after a pause, and not without one" {
    local pause finals=()
    for pause in 0 1000; do
        awk -v pause="$pause" 'BEGIN {
            print "op,size,address,time_ms"
            for (i = 1; i <= 384; i++) print "malloc,65536," i ",0"
            for (i = 1; i <= 384; i++) print "free,," i ",0"
            for (i = 1; i <= 20000; i++) print "malloc,65536,1," int(i / 500) * pause "\nfree,,1," int(i / 500) * pause
        }' >trace.htr
        run --separate-stderr dozens final_rss jemalloc
        [[ $stderr != *'is not installed'* ]] || skip "$stderr"
        finals+=("$output")
    done
    assert_equal "${finals[*]}" '2 0'
}

@test "settings that do not exist are refused" {
    printf '%s\n' op,size,address malloc,1,1 >t.csv
    local setting
    for setting in '' arenas arenas= arenas=0 arenas=-1 arenas=x arenas=99999999999 trimmed trim:; do
        assert_refused 'is not trim, or arenas=N' compare --allocator "glibc:$setting" t.csv
    done
    assert_refused 'only glibc takes settings' compare --allocator jemalloc:trim t.csv
}

@test "a sampled trace is refused" {
    heaptrace run --sample 64K -o trace.htr ls
    assert_refused sample compare --allocator glibc trace.htr
}

@test "compare --word 4 leads on to an embedded allocator" {
    printf '%s\n' op,size,address malloc,100,1 >t.csv
    run -0 heaptrace compare --word 4 t.csv
    assert_equal "${lines[-1]}" 'Next: heaptrace compare --heap-size 16K --word 4 t.csv'
    run -0 heaptrace compare --heap-size 16K --word 4 t.csv
    # shellcheck disable=SC2086
    run -0 ${lines[-1]#Next: }
    [[ $output != *'no overhead'* ]]
}

@test "the program's own memory is not held against the replay" {
    build_program allocators/beside
    heaptrace run -o trace.htr ./beside global
    assert_equal "$(figure '.check | "\(.agrees) \(.recorded_rss / 1048576 | round)"' compare --allocator glibc trace.htr)" 'true 8'
    record ./beside
    assert_equal "$(verdict glibc)" 'null null'
}

@test "past some thousands of threads, small ones share real threads and large ones still get their own" {
    build_program frag/witness -shared -fPIC
    awk 'BEGIN {
        print "op,size,address,thread"
        for (i = 0; i <= 6020; i++) print "malloc," (i > 6000 ? 70000 : 100) ",1," i "\nfree,,1," i
    }' >t.csv
    heaptrace compare --allocator ./witness t.csv 2>calls >/dev/null
    # The kernel may give an ID again, but not twice in a row.
    assert_equal "$(awk '$2 == "malloc" && $3 == 70000 { print $1 }' calls | uniq | wc -l)" 20
    assert_equal "$(awk '$2 == "malloc" && $3 == 100 { print $1 }' calls | uniq | wc -l)" 4008
}

# outcome ALLOCATORS: the choice, and the kinds of caveat that bear on it.
outcome() {
    figure '[.best, (.caveats[].kind | select(. != "outside_malloc"))] | map(tostring) | join(" ")' \
        compare --allocator "$1" trace.htr
}

@test "where threads race, the answer says how high a peak may go, and names no winner that this would overturn" {
    (($(nproc) > 1)) || skip 'races need two processors'
    build_program allocators/relay
    build_program allocators/crowded -shared -fPIC
    heaptrace run -o trace.htr ./relay 12
    run -0 heaptrace compare --allocator ./crowded,./crowded trace.htr
    [[ $output =~ 'if all do, the peak is at least 24.'[0-9]' MiB under ./crowded' ]]
    assert_contains "$output" 'None is recommended'
    heaptrace run -o trace.htr ./relay 4
    assert_equal "$(outcome glibc,./crowded)" null
}

@test "where threads race, mimalloc is warned of even if no replay shows it" {
    build_program allocators/relay
    heaptrace run -o trace.htr ./relay 12
    run --separate-stderr outcome mimalloc
    [[ $stderr != *'is not installed'* ]] || skip "$stderr"
    assert_equal "$output" 'null threads_race'
}

@test "one processor cannot replay races, and says so" {
    needs taskset
    build_program allocators/relay
    heaptrace run -o trace.htr ./relay 12
    run -0 taskset -c "$(taskset -cp $$ | grep -o '[0-9]*$')" heaptrace compare --allocator glibc,glibc:trim trace.htr
    assert_contains "$output" 'one processor cannot replay'
    assert_contains "$output" 'None is recommended'
    # The tenth race comes after the last start.
    heaptrace run -o trace.htr ./relay 11 last
    run -0 taskset -c "$(taskset -cp $$ | grep -o '[0-9]*$')" heaptrace compare --allocator glibc,glibc:trim trace.htr
    [[ $output != *'one processor'* ]]
}

@test "a table does not say whether its threads idled, so no winner is named that idling would overturn" {
    build_program allocators/turns
    heaptrace run -o turns.htr ./turns stay
    heaptrace dump turns.htr >trace.htr
    run -0 heaptrace compare --allocator glibc trace.htr
    [[ $output =~ 'if they idled instead, the peak is 4'[78].[0-9]' MiB under glibc' ]]
    assert_equal "$(outcome glibc:arenas=1)" null
    run --separate-stderr outcome glibc,tcmalloc
    [[ $stderr != *'is not installed'* ]] || skip "$stderr"
    assert_equal "$output" 'null no_thread_ends'
}

@test "nothing is recommended that the program's own settings beat" {
    build_program allocators/turns
    MALLOC_ARENA_MAX=1 heaptrace run -o trace.htr ./turns stay
    assert_equal "$(outcome glibc,glibc:arenas=2)" 'null other_settings'
    assert_equal "$(outcome glibc,glibc:arenas=1)" 'glibc:arenas=1 other_settings'
    assert_equal "$(MALLOC_ARENA_MAX=1 outcome glibc,glibc:arenas=2)" glibc
}

@test "an allocator that is about as low as the winner is named with it" {
    build_program allocators/turns
    heaptrace run -o trace.htr ./turns stay
    run -0 heaptrace compare --allocator glibc,glibc:arenas=1,glibc:arenas=1:trim trace.htr
    [[ $(grep 'is about as low' <<<"$output") =~ ^glibc:arenas=1(:trim)?' is about as low.'$ ]]
}

@test "a forked child's inherited memory is named as the reason for no check" {
    cat >forks.c <<'END'
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
int main(void)
{
    memset(malloc(24 << 20), 1, 24 << 20);
    return fork() ? wait(NULL) < 0 : !malloc(1);
}
END
    "${CC:-cc}" -fno-builtin forks.c -o forks
    heaptrace run -o trace.htr ./forks
    run -0 heaptrace compare --allocator glibc trace.*.htr
    assert_contains "$output" 'inherited by fork'
}
