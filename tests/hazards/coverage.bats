#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# Every way to allocate is counted, once.
load ../helpers/hazards

# operators_with [FLAG...]: every form of new and delete is recorded once, also after a bad_alloc.
operators_with() {
    hazard operators -fsized-deallocation -Wl,--no-as-needed "$@"
    # shellcheck disable=SC2086
    assert_harmless ./operators ${TOO_MUCH-too-much}
    assert_planted 300{1..8}=1 3264=1 3328=1 3392=1 3456=1 3520=1 3584=1
    assert_exact
}

@test "each C allocation function is one call, with its size and alignment" {
    hazard family
    assert_harmless ./family
    page=$(getconf PAGESIZE)
    assert_equal "$(heaptrace dump trace.htr | awk -F '\t' 'NR > 1 && $4 != "free" { print $4, $5, $6 }' | xargs)" \
        "malloc 3001 calloc 3002 realloc 3003 memalign 3004 32 memalign 3005 128 memalign 3008 64 \
memalign 3009 $page memalign 3010 $page realloc 3012 realloc 3014 malloc 3015"
    assert_equal "$(summary '[.allocations, .reallocations, .frees, .live_blocks]')" '[10,1,10,0]'
    assert_exact
}

@test "each form of new and delete is one call" {
    operators_with
    assert_contains "$(<traced.out)" 'bad_alloc after 1 call'
    assert_planted 3020=1
}

@test "each form of new and delete is one call with a static C++ library" {
    operators_with -static-libstdc++
}

@test "jemalloc's new and delete are recorded once, and bad_alloc gets through" {
    needs_library libjemalloc.so.2
    operators_with -l:libjemalloc.so.2
    assert_contains "$(<traced.out)" 'bad_alloc after 1 call'
}

@test "tcmalloc's new and delete are recorded once, and bad_alloc gets through" {
    needs_library libtcmalloc_minimal.so.4
    TCMALLOC_LARGE_ALLOC_REPORT_THRESHOLD=0 operators_with -l:libtcmalloc_minimal.so.4
    assert_contains "$(<traced.out)" 'bad_alloc after 1 call'
}

@test "mimalloc's new and delete are recorded once" {
    needs_library libmimalloc.so.2
    # Built as C, mimalloc cannot throw: it aborts.
    TOO_MUCH='' operators_with -l:libmimalloc.so.2
}

@test "each C allocation function is one call under the other allocators too" {
    for library in libjemalloc.so.2 libtcmalloc_minimal.so.4 libmimalloc.so.2; do
        echo "with $library"
        needs_library "$library"
        hazard family -DWITHOUT_PVALLOC -Wl,--no-as-needed "-l:$library"
        assert_harmless ./family
        assert_planted 300{1..5}=1 3008=1 3009=1 3012=1 3014=1 3015=1
        assert_exact
    done
}

@test "a plugin that bypasses the hooks causes unknown and missed frees, and no false leak" {
    hazard_library plugin
    hazard host '-Wl,-rpath,$ORIGIN' -ldl
    assert_harmless ./host deep
    assert_equal "$(planted 301 503)" '0/0 6/1'
    assert_equal "$(summary .unknown_frees)" 7
    live=$(summary .live_bytes)
    heaptrace replay --verify trace.htr
    assert_harmless ./host plain
    assert_equal "$live" "$(summary .live_bytes)"
}

@test "threads that reuse each other's addresses cause no unknown free" {
    hazard swap
    # With one arena and no cache, an address passes between threads at once.
    GLIBC_TUNABLES=glibc.malloc.arena_max=1:glibc.malloc.tcache_count=0 assert_harmless ./swap
    assert_planted 3001=160000 5003=160000
    assert_exact
}

@test "a C++ plugin of a C program is recorded, and catches bad_alloc" {
    hazard cxx-plugin -shared -fPIC
    mv cxx-plugin libplugin.so
    hazard host '-Wl,-rpath,$ORIGIN' -ldl
    assert_harmless ./host plain
    assert_contains "$(<traced.out)" bad_alloc
    assert_planted 3001=7
    assert_exact
}

@test "a plugin of a C program keeps its own new and delete" {
    hazard own-operators -shared -fPIC
    mv own-operators libplugin.so
    hazard host '-Wl,-rpath,$ORIGIN' -ldl
    assert_harmless ./host plain
    assert_planted 3017=7 3001=0
    assert_exact
}

@test "a C program finds no operator new, and no allocator's extension" {
    hazard probes -ldl
    assert_harmless ./probes
    assert_equal "$(<traced.out)" $'\nstatus 0'
}

@test "glibc's debugging allocator stays in force" {
    needs_library libc_malloc_debug.so.0
    hazard usable
    MALLOC_CHECK_=3 LD_PRELOAD=libc_malloc_debug.so.0 assert_harmless ./usable
    assert_contains "$(<traced.out)" '3001 bytes'
    assert_planted 3001=1
}

@test "an allocator's own strdup, strndup, realpath and sized frees are one call each, if they call malloc or not" {
    for inner in bypassing nesting; do
        hazard doors-allocator -shared -fPIC "-D${inner^^}" -o libdoors.so
        for binding in lazy now; do
            echo "$inner, bound $binding"
            hazard doors -L. "-Wl,-rpath,$PWD,-z,$binding" -ldoors -ldl
            assert_harmless ./doors
            assert_planted 3001=1 3002=1 2=1 3003=1 3008=1 3004=1
            assert_exact
        done
    done
}

@test "jemalloc's mallocx family is one call each, however it is found" {
    needs_library libjemalloc.so.2
    for flags in '-Wl,-z,lazy' '-Wl,-z,now -fno-plt' '-no-pie -fno-PIE'; do
        # shellcheck disable=SC2086
        hazard mallocx $flags -l:libjemalloc.so.2 -ldl
        assert_harmless ./mallocx
        assert_equal "$(heaptrace dump trace.htr | awk -F '\t' '$5 > 3000 && $5 < 3100 { print $4, $5, $6 }' | xargs)" \
            'malloc 3001 calloc 3002 memalign 3003 64 realloc 3004 realloc 3005 malloc 3006 malloc 3007 malloc 3008'
        assert_planted 300{1..8}=1
        assert_exact
        assert_equal "$(facts unseen)" no
    done
}

@test "an allocator that cannot be seen is noted in the trace" {
    hazard_library plugin
    hazard unseen '-Wl,-rpath,$ORIGIN' -ldl
    assert_harmless ./unseen nothing
    assert_equal "$(facts unseen)" no
    for way in dlmopen deepbind; do
        assert_harmless ./unseen "$way"
        assert_equal "$way $(facts unseen)" "$way yes"
    done
    needs_library libmimalloc.so.2
    hazard unseen -DMIMALLOC -l:libmimalloc.so.2 -ldl
    assert_harmless ./unseen nothing
    assert_equal "$(facts unseen)" yes
}
