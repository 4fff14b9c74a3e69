#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# run --scan: what counts as lost, who holds the rest, and check --max-lost.
load ../helpers/scan

setup_file() {
    cd "$BATS_FILE_TMPDIR" && build_program scan/pointers && build_program scan/tables && build_program scan/forbid
}

setup() {
    cd "$BATS_TEST_TMPDIR" && ln -s "$BATS_FILE_TMPDIR"/{pointers,tables,forbid} .
    needs_scan
}

# Each scenario of pointers.c, with its lost and indirectly lost bytes.
SCENARIOS='global 7 0
list 107 600
cycle 139 200
held_cycle 407 300
interior 7 0
past_the_end 107 0
empty 7 0
freed_holder 107 0
shrunk_holder 107 0
large 1048583 100
before_the_top 3007 0
tls 7 0
stack 7 0
in_register 7 0
ended_thread 107 0
mapped 807 0
remapped 7 0
exit_from_callee 7 0'

# These hold blocks in ways that memcheck does not know, or cannot run.
BEYOND_MEMCHECK='read_only 7 0
in_epoll 7 0
inaccessible 7 0
shared_pages 7 0
own_break 207 0
coroutine_in_frame 7 0
handler_in_frame 7 0'

DOUBTS='[.caveats[].kind | select(. != "too_short")] | join(" ")'

doubts() {
    figure "$DOUBTS" leaks trace.htr --sysroot "$(unpacked_root)" 2>/dev/null
}

# assert_scenarios [LIBRARY]: with that preloaded.
assert_scenarios() {
    local name expected
    [[ -z ${1-} || -z $(LD_PRELOAD=$1 env true 2>&1) ]] || skip "$1 is not installed"
    while read -r name expected; do
        LD_PRELOAD=${1-} scan ./pointers "$name"
        assert_equal "$name $(figure "$LOST + \", doubts: \" + ($DOUBTS)" leaks trace.htr --sysroot "$(unpacked_root)" 2>/dev/null)" \
            "$name $expected, doubts: "
    done <<<"$SCENARIOS"$'\n'"$BEYOND_MEMCHECK"
}

@test "lost and indirect bytes are right for each way to keep or lose a block" {
    assert_scenarios
}

# bats test_tags=heavy
@test "they are the same under jemalloc" {
    assert_scenarios libjemalloc.so.2
}

# bats test_tags=heavy
@test "they are the same under tcmalloc" {
    assert_scenarios libtcmalloc_minimal.so.4
}

@test "they are the same under mimalloc" {
    assert_scenarios libmimalloc.so.2
}

# bats test_tags=heavy
@test "they are the same as memcheck's" {
    needs valgrind
    valgrind -q ./tables || skip 'valgrind does not work here'
    cut -d ' ' -f 1 <<<"$SCENARIOS" |
        xargs -P 2 -I NAME valgrind --leak-check=summary --read-inline-info=no --log-file=NAME.log ./pointers NAME
    while read -r name expected; do
        assert_equal "$name $(awk '/(definitely|indirectly) lost/ { gsub(",", ""); print $4 }' "$name.log" | xargs)" \
            "$name $expected"
    done <<<"$SCENARIOS"
}

@test "what main left on its stack hides no lost block, however it was compiled" {
    for level in -O0 -O2; do
        build_program scan/tables "$level" -o "tables$level"
        scan "./tables$level" 1
        assert_equal "$(lost)" '2230 1111'
    done
    scan --stacks 0 ./tables 1
    assert_equal "$(lost)" '2230 1111'
}

@test "the frames that a coroutine has left waiting keep their blocks" {
    scan ./pointers coroutine
    heaptrace check trace.htr --max-lost 7
}

@test "where a block may be held out of the scan's sight, a caveat says so" {
    scan ./pointers large_file
    assert_equal "$(lost) $(doubts)" '107 0 unreadable_memory'
    scan ./pointers switched_by_hand
    assert_equal "$(lost) $(doubts)" '207 0 suspended_frames'
}

@test "freed memory below the break is no root without address randomisation either" {
    setarch -R true || skip 'address randomisation cannot be turned off'
    scan setarch -R ./pointers freed_holder
    assert_equal "$(lost --process pointers)" '107 0'
}

# To read the page table's entries for 16 TiB takes 32 GiB of reads.
@test "address space that is only reserved is not read" {
    ./pointers reserved || skip '16 TiB cannot be reserved here'
    ./forbid ioctl true || skip 'system calls cannot be filtered here'
    within_cpu_time() { (ulimit -t 5 && "$@"); }
    within_cpu_time ./forbid ioctl heaptrace run --scan --print none -o trace.htr ./pointers reserved
    assert_equal "$(lost)" '7 0'
    printf '%s\n' 6.7 "$(uname -r)" | sort -CV || skip 'Linux cannot pass over holes before 6.7'
    within_cpu_time scan ./pointers sparse
    assert_equal "$(lost)" '7 0'
}

@test "the owner is named, and not an old address or a pointer that is kept for convenience" {
    build_program scan/rivals
    scan ./rivals
    ways_to() {
        figure ".sites[] | select(.stack[0].function == \"$1\") | [.held_by[0].root, .also_held_by[0].root]" leaks trace.htr
    }
    assert_equal "$(ways_to new_login)" '["audit_log",null]'
    assert_equal "$(ways_to new_job)" '["server",null]'
    assert_equal "$(ways_to new_buffer)" '["server",null]'
    assert_equal "$(ways_to new_kept)" '["kept",null]'
    # Both point to the same block, so neither can be ruled out.
    assert_equal "$(ways_to new_event)" '["newest_event","server"]'
    assert_contains "$(heaptrace leaks trace.htr --focus new_event)" ', or by server > new_holder (rivals.c:'
}

@test "the three totals add up to what is live, also for a result of many chunks" {
    scan ./tables 30000
    assert_equal "$(figure '[.scanned, .lost_bytes, .indirect_bytes, .lost_bytes + .indirect_bytes + .reachable_bytes - .live_bytes]' \
        leaks trace.htr)" '[true,242222,33330000,0]'
    assert_equal "$(figure '[.sites[] | [.verdict, .stack[0].function, .lost_bytes, .indirect_bytes]]' leaks trace.htr)" \
        '[["lost","make_child",0,33330000],["lost","make_table",240000,0],["lost","main",2222,0]]'
    assert_equal "$(lost --focus make_child)" '0 33330000'
    assert_contains "$(figure '[.caveats[].kind]' leaks trace.htr --from 10)" whole_scan
}

@test "held_by names the root, then each site on the commonest way, with repeats folded" {
    build_program scan/holders
    scan ./holders
    held_by() {
        figure ".sites[] | select(.stack[0].function == \"$1\") | [.held_by[] | .root // .stack[0].function]" leaks trace.htr
    }
    assert_equal "$(held_by new_value)" '["registry","new_table","new_node"]'
    assert_equal "$(held_by new_node)" '["registry","new_table","new_node"]'
    assert_equal "$(held_by new_local)" '["stack of thread 1 (keeper)"]'
    assert_equal "$(held_by new_private)" '["thread-local storage of thread 1 (keeper)"]'
    assert_equal "$(held_by new_mapped)" '["anonymous mapping"]'
}

@test "a forked child's blocks are kept by those that it inherited, and a caveat says so" {
    scan ./pointers forked
    mv trace.[0-9]*.htr trace.htr
    assert_equal "$(lost)" '4000 0'
    assert_contains "$(figure '[.caveats[].kind]' leaks trace.htr)" partial_scan
}

@test "--max-lost counts lost and indirect bytes, and not what is reachable" {
    scan ./pointers list
    run -0 heaptrace check trace.htr --max-lost 707
    run -1 heaptrace check trace.htr --max-lost 706
    assert_contains "$output" 'over by 1 B'
    assert_contains "$output" 'make (pointers.c'
    scan ./pointers global
    run -0 heaptrace check trace.htr --max-lost 7
    run -1 heaptrace check trace.htr --max-leaked 7
}

@test "what a suppressed block holds is suppressed too, but not what holds it" {
    scan ./tables 1
    printf 'leak:make_table\nleak:calloc\n' >holders.supp
    run -0 heaptrace check trace.htr --max-lost 0 --suppress holders.supp
    assert_contains "$output" 'Not counted as lost: 3.3 KiB suppressed'
    echo leak:make_child >child.supp
    assert_equal "$(lost --suppress child.supp)" '2230 0'
}

@test "--all does not pass a named process that was not scanned" {
    scan sh -c './tables; exec ./tables 9 _exit'
    assert_refused 'since it did not call exit' check trace.htr --all --max-lost 0
}

@test "--all does not pass a worker without a scan that may have lost too much" {
    scan sh -c './tables 9 _exit; exec ./tables'
    assert_refused 'may have lost the' check trace.htr --process tables --max-lost 0
    run -0 heaptrace check trace.htr --process tables --max-lost 1M
    assert_contains "$output" '1 of 2 process images checked'
}

@test "what was live at an exec is named in a caveat" {
    scan sh -c 'exec ./tables'
    assert_contains "$(figure '[.caveats[].kind]' check trace.htr --max-lost 0)" before_exec
    assert_equal "$(figure '.caveats' check trace.htr --max-lost 1G)" '[]'
    assert_contains "$(figure '[.caveats[].kind]' leaks trace.htr --all)" before_exec
}

@test "leaks does not mind that a program without a scan did not call exit" {
    heaptrace run --print none -o trace.htr sh -c 'kill -KILL $$' || true
    assert_contains "$(figure '[.caveats[].kind]' report trace.htr)" no_exit
    assert_equal "$(doubts)" ''
}

@test "where a filter forbids ptrace, one line says what to do, and the program ends as usual" {
    ./forbid ptrace true || skip 'system calls cannot be filtered here'
    run -0 ./forbid ptrace heaptrace run --scan --print none -o trace.htr ./tables
    assert_equal "${#lines[@]}" 1
    [[ $output == *'ptrace is refused'*@(SYS_PTRACE|ptrace_scope)* ]]
    assert_refused 'ptrace is refused' check trace.htr --max-lost 0
}

@test "a row whose lines have different holders names each" {
    echo '#include <stdlib.h>
        static void *sessions, *audit;
        static void push(void **list, void **node) { *node = *list, *list = node; }
        int main(void) {
            for (int i = 0; i < 500; i++) {
                push(&sessions, calloc(1, 64));
                push(&audit, calloc(1, 32));
            }
        }' >two.c
    "${CC:-cc}" -g two.c -o two
    scan ./two
    run -0 heaptrace leaks trace.htr
    assert_contains "$output" '31.3 KiB held by sessions'
    assert_contains "$output" 'and 15.6 KiB held by audit'
}

@test "with --all each process is held to --max-lost, and one that was not scanned is named" {
    scan sh -c './tables; ./tables 2; ./pointers list; ./tables 9 _exit; exec ./tables'
    run -1 --separate-stderr heaptrace check trace.htr --all --max-lost 1000 --json
    assert_equal "$(jq -c '.budgets[0] | [.actual, [.processes[].program], ([.sites[].stack[0].function] | sort)]' <<<"$output")" \
        '[4460,["tables"],["main","make_child","make_table"]]'
    assert_contains "$(jq -c '[.caveats[].kind]' <<<"$output")" not_scanned
    assert_equal "$(lost --all)" '2345 2822'
    heaptrace check trace.htr --max-lost 0
}

@test "--max-lost refuses a trace without a whole scan, and a window of time" {
    heaptrace run --print none -o trace.htr ./tables 1
    assert_refused 'record with heaptrace run --scan' check trace.htr --max-lost 0
    assert_refused 'its process has ended' leaks trace.htr --scan
    scan ./tables 1 _exit
    assert_refused 'has no scan' check trace.htr --max-lost 0
    scan ./tables 30000
    assert_refused 'use --focus' check trace.htr --max-lost 0 --from 2
    truncate -s -100K trace.htr
    assert_refused 'cut off or damaged' check trace.htr --max-lost 0
}

# bats test_tags=heavy
@test "the scanner is clean under ASan and UBSan" {
    build_sanitized address heaptrace
    build_program scan/rivals
    ln -sf "$LIBRARY" "$BUILD/address/"
    for program in ./rivals './pointers '{held_cycle,stack,shared_pages,inaccessible,own_break,coroutine_in_frame}; do
        # shellcheck disable=SC2086
        run -0 ./heaptrace run --scan --print none -o trace.htr $program
        assert_equal "$output" ''
        run -1 ./heaptrace check trace.htr --all --max-lost 0 --max-growth 0 --json
        assert_equal "$(jq .passed <<<"$output")" false
    done
}

@test "--scan refuses to do without the collector" {
    assert_refused '--scan needs the collector' run --scan --in-process ./tables
}
