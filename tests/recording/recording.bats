#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
load ../helpers/common

@test "the library links to glibc alone and exports only its hooks" {
    needs readelf nm
    for product in "$LIBRARY" "$BUILD/heaptrace"; do
        readelf -d "$product" | sed -n 's/.*(NEEDED).*\[\(.*\)\]/\1/p' >needed
        grep -q '^libc\.so' needed
        run -1 grep -vE '^(lib(c|m|dl|pthread)\.so|ld-linux)' needed
    done
    assert_equal "$(nm -D --defined-only "$LIBRARY" | awk '$3 !~ /^_Z(nw|na|dl|da)/ { print $3 }' | LC_ALL=C sort | xargs)" \
        '_Exit _exit aligned_alloc brk calloc dlmopen dlopen free heaptrace_attach heaptrace_detach heaptrace_hook_mark heaptrace_hook_pool_alloc heaptrace_hook_pool_free heaptrace_hook_pool_reset heaptrack_free heaptrack_malloc heaptrack_realloc malloc malloc_trim mallopt memalign mmap mmap64 mprotect mremap munmap posix_memalign prctl pthread_setname_np pvalloc realloc reallocarray realpath sbrk strdup strndup valloc'
}

@test "each call is one row, with its place in the simulated heap" {
    build_program recording/known
    record ./known
    assert_equal "$(heaptrace dump trace.htr | cut -f 1,3,4,5,9 | tr '\t\n' ' ;')" \
        'event thread op size index;1 0 malloc 10 0;2 0 calloc 20 10;3 0 free  0;4 0 realloc 6 0;5 0 realloc 50 10;6 0 malloc 18446744073709551615 ;7 0 free  0;'
}

@test "steps prints a message and the list after each call, as a replay does" {
    build_program recording/known
    HEAPTRACE_HEAP_SIZE=100 HEAPTRACE_PRINT=steps record ./known 2>live
    assert_equal "$(head -n 6 live)" 'Allocated for thread 0
[0][10][0]---[-1][90][10]
Allocated for thread 0
[0][10][0]---[0][20][10]---[-1][70][30]
Freed for thread 0
[-1][10][0]---[0][20][10]---[-1][70][30]'
    heaptrace replay --steps trace.htr | diff - live
}

@test "heap prints the list at exit, in the heap that the variables describe" {
    build_program recording/known
    HEAPTRACE_PRINT=heap run --separate-stderr record ./known
    assert_equal "$stderr" '[-1][10][0]---[0][50][10]'
    HEAPTRACE_PRINT=heap HEAPTRACE_POLICY=worst HEAPTRACE_HEAP_SIZE=1K HEAPTRACE_ALIGN=16 HEAPTRACE_HEADER=8 \
        run --separate-stderr record ./known
    assert_equal "$stderr" '[-1][80][0]---[0][64][80]---[-1][880][144]'
    assert_equal "$(heaptrace replay --view list trace.htr)" "$stderr"
}

@test "summary is printed even if the program has closed its standard error" {
    HEAPTRACE_PRINT=summary run --separate-stderr record cat /dev/null
    assert_contains "$stderr" 'calls of cat (pid'
    assert_contains "$stderr" "$PWD/trace.htr"
}

@test "by default the trace is named on a terminal, and nothing is said elsewhere" {
    build_program recording/known
    run record ./known
    assert_equal "$output" ''
    needs script
    run script -qec "env HEAPTRACE_OUTPUT=t.htr LD_PRELOAD=$LIBRARY ./known" /dev/null
    assert_equal "${output%$'\r'}" "heaptrace: recording to $PWD/t.htr"
}

@test "the default name holds the program and its pid" {
    pid=$(LD_PRELOAD=$LIBRARY sh -c 'echo $$')
    assert_equal "$(echo *.htr)" "heaptrace.sh.$pid.htr"
}

@test "a new run keeps the previous trace as NAME.old" {
    record sh -c :
    cp trace.htr first
    record cat /dev/null
    cmp first trace.htr.old
    run -1 cmp -s first trace.htr
}

@test "a descendant that asks for another path begins a run of its own" {
    record sh -c 'HEAPTRACE_OUTPUT=other.htr exec cat /dev/null'
    assert_equal "$(echo *.htr)" 'other.htr trace.htr'
}

@test "a bad value gets one line that names the variable, and the program runs untraced" {
    for setting in STACKS=many STACKS=1025 PRINT=all POLICY=good POLICY=tlsf HEAP_SIZE=-1 ALIGN=3 HEADER=x \
        WORD=2 ENFORCE=yes ENFORCE=1; do
        run -7 --separate-stderr env "HEAPTRACE_$setting" LD_PRELOAD="$LIBRARY" sh -c 'echo ran; exit 7'
        assert_equal "$output" ran
        assert_equal "${#stderr_lines[@]}" 1
        assert_contains "$stderr" "heaptrace: HEAPTRACE_${setting%=*}"
        assert_equal "$(echo *.htr)" '*.htr'
    done
}

@test "threads are numbered by their first call, and keep their names" {
    needs jq
    build_program recording/threads
    for steps in 0 100; do
        record ./threads "$steps"
        assert_equal "$(figure '.threads | sort_by(.id) | map([.id, .name])' report trace.htr)" \
            '[[0,"threads"],[1,"parser"],[2,"indexer"]]'
    done
}

@test "the live mirror agrees with a replay under every policy" {
    build_program recording/threads
    for policy in first best worst next heap4 tlsf; do
        HEAPTRACE_POLICY=$policy HEAPTRACE_HEAP_SIZE=7K record ./threads 20000
        heaptrace replay --verify trace.htr
    done
}

@test "a trace can be read while its program runs, up to the last call" {
    needs jq
    build_program recording/known
    mkfifo ready proceed
    record sh -c 'echo >ready; read -r word <proceed' 3>&- &
    read -r <ready
    run --separate-stderr figure '[.complete, .clean_exit, .events > 0]' report trace.htr
    echo >proceed
    wait $!
    assert_equal "$output" '[false,false,true]'
    assert_contains "$stderr" 'still being written'
    assert_equal "$(figure .complete report trace.htr)" true
}

@test "a second pass gets the same calls, although the program has reused their slots meanwhile" {
    build_program recording/bursts
    mkfifo ask answer exported
    record ./bursts <ask >answer 3>&- &
    exec {ask}>ask {answer}<answer
    burst() { echo >&"$ask" && read -r <&"$answer"; }
    burst
    heaptrace export --format rep trace.htr >expected
    # The export writes in its second pass, and waits there for the pipe to be read.
    heaptrace export --format rep trace.htr >exported 3>&- {ask}>&- &
    { read -r first && burst && echo "$first" && cat; } <exported >actual
    exec {ask}>&-
    wait $!
    cmp expected actual
}

@test "an enforced heap really refuses what does not fit, and the replay agrees" {
    needs jq
    build_program recording/exhaust
    # Ten blocks of 100 bytes; of 112 with heap4's header; of 104 with TLSF's.
    for heap in first:1050 best:1050 heap4:1150 tlsf:1060; do
        run -0 --separate-stderr heaptrace run --print none -o trace.htr --enforce --word 4 --policy "${heap%:*}" \
            --heap-size "${heap#*:}" ./exhaust
        assert_equal "$output" 10
        assert_equal "$(figure '[.failed, .allocations, .reallocations, .complete]' report trace.htr)" '[6,10,1,true]'
        assert_equal "$(figure .failures replay --verify trace.htr)" 0
    done
}

@test "on an enforced heap new throws, and a new-handler can make room" {
    build_program recording/exhaust_new
    heaptrace run --enforce --heap-size 1M ./exhaust_new
}

@test "so it does with jemalloc's new" {
    build_program recording/exhaust_new -Wl,--no-as-needed -l:libjemalloc.so.2 || skip 'jemalloc is not installed'
    heaptrace run --enforce --heap-size 1M ./exhaust_new
}
