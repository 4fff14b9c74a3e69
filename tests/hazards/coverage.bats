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

needs_library() {
    [[ $("${CC:-cc}" -print-file-name="$1") == /* ]] || skip "$1 is not installed"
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
