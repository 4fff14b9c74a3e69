#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# Each block has one chance to be sampled, its free is never missed, and the program notices nothing.
load ../helpers/sampling

# Each of the 13 functions has allocated 20,000 blocks of 256 bytes, and holds none.
assert_every_door() {
    sampled 2K ./doors
    assert_true "$(figure . report trace.htr --top 0)" '[.sites[] | .way = (.stack[].function // "" | select(test("^(by|before)_")))]
        | group_by(.way) | length == 13 and all(map(.bytes_allocated) | add | near(5120000; 100000)) and all(.[][]; .live_bytes == 0)'
    assert_equal "$(figure '[.missed_frees, .unknown_frees, .complete]' report trace.htr)" '[0,0,true]'
}

@test "every way to allocate is estimated alike" {
    build_program sampling/doors
    assert_every_door
    assert_true "$(figure . report trace.htr --top 0)" '.calls_error as $e | (.reallocations | near(20000; 400))
        and (.allocations | near(240000; $e)) and (.frees | near(240000; $e)) and site("by_realloc").allocations == 0'
}

@test "and so under jemalloc, tcmalloc and mimalloc" {
    build_program sampling/doors
    for ALLOCATOR in libjemalloc.so.2 libtcmalloc_minimal.so.4 libmimalloc.so.2; do
        echo "with $ALLOCATOR"
        [[ -z $(LD_PRELOAD=$ALLOCATOR env true 2>&1) ]] || skip "$ALLOCATOR is not installed"
        assert_every_door
    done
}

@test "an allocator that builds one function from another gives a block no second chance" {
    build_program sampling/doors
    build_program sampling/nesting -shared -fPIC -O2
    ALLOCATOR=$PWD/nesting assert_every_door
}

@test "threads resize and free each other's sampled blocks, and none is left over" {
    build_program sampling/busy -lm
    for size in 1 300 64K; do
        sampled "$size" ./busy threads
        assert_true "$(figure . report trace.htr)" '.complete and .missed_frees == 0 and .leaked_bytes == 0 and .cross_thread_frees > 0'
    done
}

@test "a realloc that fails keeps its block, and one to 0 bytes is a free" {
    build_program sampling/busy -lm
    sampled 1K ./busy edges
    assert_equal "$(figure '[.allocations, .reallocations, .frees, .failed, .live_bytes, .live_error_bytes]' report trace.htr)" \
        '[4,0,3,2,1048576,0]'
}

@test "each forked child draws a sample of its own, without its parent's blocks" {
    build_program sampling/busy -lm
    heaptrace run --print none --sample 8K -o trace.htr ./busy forks
    assert_true "$(figure . report trace.htr --all)" '.unknown_frees == 0 and .sample_bytes == 8192
        and ([.processes[].leaked_bytes] | length == 9 and (unique | length > 4))
        and (site("in_child") | .live_error_bytes as $e | $e > 0 and (.live_bytes - 40000000 | fabs) < 6 * $e)'
}

@test "a child that runs no fork handler loses no sample to its parent's countdown" {
    build_program sampling/busy -lm
    heaptrace run --print none --sample 8K -o trace.htr ./busy clones
    # Children draw by their pids, so allow five errors.
    assert_true "$(figure . report trace.htr --all)" '(.processes | length) == 41 and (.live_bytes - 800000 | fabs) < 400000'
    # A child that went on counting down would never begin a trace.
    rm trace*.htr
    heaptrace run --print none --sample 1024G -o trace.htr ./busy clones
    assert_equal "$(figure '.processes | length' report trace.htr --all)" 41
}

@test "signal handlers may allocate" {
    build_program sampling/busy -lm
    sampled 16K ./busy signals
    assert_true "$(figure . report trace.htr)" '.clean_exit and .missed_frees == 0 and .allocations > 2800000'
}

@test "blocks stay where the allocator put them, and floating point is left alone" {
    build_program sampling/busy -lm
    assert_equal "$(sampled 4K ./busy traits)" "$(./busy traits)"
    assert_true "$(figure . report trace.htr)" '.events > 1000'
}

@test "a library that is unloaded does not lend its names to the next" {
    for name in first other; do
        "${CC:-cc}" -g -shared -fPIC -x c - -o "$name.so" <<<"void *malloc(unsigned long); void *$name(void) { return malloc(1 << 24); }"
    done
    "${CC:-cc}" -x c - -o host -ldl <<'EOF'
#include <dlfcn.h>
static void use(const char *path, const char *name)
{
    void *library = dlopen(path, RTLD_NOW);
    ((void *(*)(void))dlsym(library, name))();
    dlclose(library);
}
int main(void) { use("./first.so", "first"); use("./other.so", "other"); }
EOF
    sampled 512K ./host
    assert_true "$(figure . report trace.htr)" '[site("first"), site("other") | .allocations] == [1, 1]'
}

@test "a sampled trace is a small part of the exact one" {
    build_program sampling/cache
    record ./cache
    exact=$(wc -c <trace.htr)
    sampled 512K ./cache
    (($(wc -c <trace.htr) < exact / 100))
}

@test "what needs every block does not go with --sample" {
    for flags in '--enforce --heap-size 1M' '--print steps' '--print heap' '--policy best' --scan; do
        # shellcheck disable=SC2086
        assert_refused 'needs every block, so it does not go with HEAPTRACE_SAMPLE (--sample)' run --sample 512K $flags true
    done
    for size in 0 -1 many 1025G; do
        assert_refused "--sample: \"$size\" is not a size from 1 to 1024G" run --sample "$size" true
    done
    run --separate-stderr sampled many env true
    assert_contains "$stderr" 'HEAPTRACE_SAMPLE: "many" is not a size'
    assert_equal "$status" 0
}
