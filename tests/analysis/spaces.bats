#!/usr/bin/env bats
# shellcheck disable=SC2154
load ../helpers/common

setup_file() {
    cd "$BATS_FILE_TMPDIR" && build_program spaces/takers -I"$ROOT/core/include"
}

# take WAY: records that under `run`.
take() {
    needs jq
    heaptrace run --print none -o trace.htr "$BATS_FILE_TMPDIR/takers" "$1"
}

record_pools() {
    needs jq
    build_program spaces/pools -I"$ROOT/core/include"
    record ./pools >/dev/null
}

# Joins "START END" lines that touch.
join_stretches() {
    sort -n | awk '$1 != end { if (end) print start, end; start = $1 } { end = $2 } END { if (end) print start, end }'
}

# The blocks that a dump leaves live, as such lines.
live_stretches() {
    local op size address old
    local -A live=()
    while read -r op size address old; do
        [[ $op != realloc ]] || unset "live[$old]"
        if [[ $op == free ]]; then unset "live[$address]"; else live[$address]=$size; fi
    done < <(awk -F '\t' 'NR == 1 { for (i = 1; i <= NF; i++) at[$i] = i; next }
        { print $at["op"], $at["size"] + 0, $at["address"], $at["old_address"] }')
    for address in "${!live[@]}"; do
        echo $((address)) $((address + live[$address]))
    done
}

@test "a program's own mappings are named with their site, in both forms, and stay out of malloc's totals" {
    take mapped
    local filter='[.events, .peak_bytes, (.spaces[] | [.name, .peak_bytes, .live_bytes]), .caveats[].kind]'
    local expected='[400,100,["malloc",100,0],["mmap",209715200,209715200],"outside_malloc"]'
    assert_equal "$(figure "$filter" report trace.htr)" "$expected"
    run -0 heaptrace report trace.htr
    [[ $output == *'Peak RSS'*"malloc's peak is <1% of that"*'--space mmap'*'200 MiB'*'all from take_mapped (takers.c'* ]]

    record "$BATS_FILE_TMPDIR/takers" mapped
    assert_equal "$(figure "$filter" report trace.htr)" "$expected"
    assert_equal "$(figure '[.peak_bytes, .sites[0].stack[0].function, .spaces[0].peak_bytes]' report --space mmap trace.htr)" \
        '[209715200,"take_mapped",100]'
    heaptrace replay --verify trace.htr
}

@test "random calls of mmap, munmap, mremap and mprotect agree with /proc/self/maps" {
    build_program spaces/random_maps
    for seed in $(seq "$(rounds 4 6)"); do
        record ./random_maps "$seed" $((seed * seed * 20)) | join_stretches >expected
        [[ -s expected ]]
        assert_equal "$(heaptrace dump --space mmap trace.htr | live_stretches | join_stretches)" "$(<expected)"
    done
}

@test "a reservation counts once it is opened, under the site that opened it" {
    take reserved
    assert_equal "$(figure '[.peak_bytes, .sites[0].stack[0].function]' report --space mmap trace.htr)" \
        '[8388608,"open_reservation"]'
}

@test "sbrk and brk count to the byte" {
    take break
    assert_equal "$(figure '[.peak_bytes, .live_bytes]' report --space mmap trace.htr)" "[$((3 << 20)),$(((2 << 20) + 100))]"
}

@test "threads that are given each other's addresses lose no mapping" {
    take racing
    assert_equal "$(figure '[.allocations, .live_bytes, .unknown_frees, .missed_frees]' report --space mmap trace.htr)" \
        "[$((4 * 6001)),$((4 * 4096)),0,0]"
}

@test "what an allocator maps for itself is not counted twice" {
    for allocator in libc.so.6 libjemalloc.so.2 libmimalloc.so.2 libtcmalloc_minimal.so.4; do
        [[ -z $(LD_PRELOAD=$allocator /bin/true 2>&1) ]] || skip "$allocator is not installed"
        LD_PRELOAD=$allocator take arenas
        assert_equal "$(figure '[.spaces[].name]' report trace.htr)" '["malloc"]'
        LD_PRELOAD=$allocator take reserved
        assert_equal "$(figure .peak_bytes report --space mmap trace.htr)" $((8 << 20))
    done
}

@test "behind a program's own wrapper of mmap, we call no wrapper and count no allocator's mapping" {
    needs jq
    build_program spaces/wrapper -rdynamic -ldl
    for allocator in libc.so.6 libjemalloc.so.2 libmimalloc.so.2 libtcmalloc_minimal.so.4; do
        [[ -z $(LD_PRELOAD=$allocator /bin/true 2>&1) ]] || skip "$allocator is not installed"
        LD_PRELOAD=$allocator heaptrace run --print none -o trace.htr ./wrapper
        assert_equal "$(figure '[(.spaces[1] | .name, .peak_bytes), .caveats]' report trace.htr)" "[\"mmap\",$((1 << 20)),[]]"
    done
    assert_equal "$(record ./wrapper count)" "$(./wrapper count)"
}

@test "the header does nothing, and needs nothing, on other targets" {
    needs clang
    echo '#include <heaptrace/annotate.h>
void use(char *p, size_t n);
void use(char *p, size_t n) { heaptrace_mark("m"); heaptrace_pool_alloc("p", p, n); heaptrace_pool_free("p", p); heaptrace_pool_reset("p"); }' >use.c
    for target in thumbv7m-none-eabi i386-linux-gnu x86_64-linux-gnux32 arm64-apple-darwin; do
        clang --target=$target -ffreestanding -std=c89 -pedantic -Wall -Wextra -Werror -I"$ROOT/core/include" -S -emit-llvm use.c -o use.ll
        run -1 grep heaptrace_hook use.ll
    done
}

@test "a pool's name is spelled once, however many pools take turns" {
    echo '#include <heaptrace/annotate.h>
#include <stdio.h>
int main(int count, char **words) {
    for (int i = 0; i < 50000; i++) {
        char name[64];
        sprintf(name, "a pool with a rather long name, number %d", count > 1 ? i % 200 : 0);
        heaptrace_pool_alloc(name, words, 8);
    }
}' >many.c
    "${CC:-cc}" -I"$ROOT/core/include" many.c -o many
    record ./many
    local one
    one=$(stat -c %s trace.htr)
    record ./many pools
    (($(stat -c %s trace.htr) < one * 3))
}

@test "an annotated program runs the same untraced, and is seen as C, C++, PIE or not, and in a library" {
    needs jq "${CXX:-c++}"
    local source=$ROOT/tests/programs/spaces/pools.c flags=(-g -Wall -Wextra -Werror -I"$ROOT/core/include")
    "${CC:-cc}" "${flags[@]}" -O2 -fPIC -shared -DAS_LIBRARY "$source" -o libpools.so
    echo 'int use_pools(void); int main(void) { return use_pools(); }' >host.c
    for build in "${CC:-cc} $source" "${CC:-cc} -O2 -fno-pie -no-pie -std=c89 $source" \
        "${CXX:-c++} -x c++ -O2 $source" "${CXX:-c++} -x c++ -fno-pie -no-pie $source" "${CC:-cc} host.c ./libpools.so"; do
        $build "${flags[@]}" -o pools
        assert_equal "$(./pools)" '64 bytes are used'
        assert_equal "$(record ./pools)" '64 bytes are used'
        assert_equal "$(figure '[.allocations, .frees, .failed, .peak_bytes, .live_bytes]' report --space packets trace.htr)" \
            '[11,10,1,1900,50]'
        assert_contains "$(figure '[.sites[0].stack[].function] | join(" ")' report --space packets trace.htr)" pool_take
    done
}

@test "pools are listed, have their own event numbers, and share the marks" {
    record_pools
    assert_equal "$(figure '[.spaces[1:][] | [.name, .peak_bytes, .live_bytes]]' report trace.htr)" \
        '[["packets",1900,50],["pool:malloc",7,7]]'
    assert_equal "$(figure '[.live_bytes, .live_blocks]' report --space packets --at mark:full trace.htr)" '[900,9]'
    assert_equal "$(figure .live_bytes report --at mark:full trace.htr)" 10
    [[ $(heaptrace report trace.htr) == *'--space packets'*'1000 B from use_pools (pools.c'* ]]
    assert_equal "$(figure .peak_bytes report --space malloc trace.htr)" "$(figure .peak_bytes report trace.htr)"
}

@test "size, frag, leaks, check, diff and the page work on a pool" {
    record_pools
    assert_equal "$(figure .heap_size size --space packets trace.htr)" 1900
    assert_equal "$(figure '[.live_bytes, .rss_parts]' frag --space packets --at mark:full trace.htr)" '[900,null]'
    assert_equal "$(figure .scanned leaks --space packets trace.htr)" false
    run -1 heaptrace check --space packets --max-peak 1899 trace.htr
    run -0 heaptrace check --space packets --max-peak 1900 trace.htr
    assert_contains "$(heaptrace diff --space packets --from mark:full --to end trace.htr)" 850
    heaptrace report --space packets --html page.html trace.htr
    grep -q 'in the space packets' page.html
    assert_contains "$(heaptrace report --space packets trace.htr | grep '^Next')" '--space packets'
}

@test "a program annotated for heaptrack fills the pool heaptrack" {
    needs jq
    cat >foreign.c <<'END'
#include <stddef.h>
__attribute__((weak)) void heaptrack_malloc(void *, size_t), heaptrack_realloc(void *, size_t, void *), heaptrack_free(void *);
static char memory[300];
int main(void)
{
    heaptrack_malloc(memory, 10);
    heaptrack_malloc(memory + 10, 20);
    heaptrack_realloc(memory, 200, memory + 100);
    heaptrack_free(memory + 10);
}
END
    "${CC:-cc}" -fPIE -pie foreign.c -o foreign
    record ./foreign
    assert_equal "$(figure '[.allocations, .reallocations, .frees, .peak_bytes, .live_bytes]' report --space heaptrack trace.htr)" \
        '[2,1,1,220,200]'
}

@test "a space that is not there is refused with those that are" {
    record_pools
    assert_refused 'has no such space; it has malloc, packets, pool:malloc' report --space pakets trace.htr
    assert_equal "$(figure '[.caveats[].kind]' report --space mmap trace.htr)" '["no_calls"]'
    printf 'op,size,address\nmalloc,1,16\n' >t.csv
    assert_refused 'needs a recording' report --space mmap t.csv
    assert_refused "malloc's blocks alone" leaks --scan --space packets trace.htr
}

@test "in a run, a space's peak and RSS are the highest sums at one time" {
    needs jq
    heaptrace run --print none -o trace.htr sh -c "'$BATS_FILE_TMPDIR/takers' mapped; sleep 0.1; '$BATS_FILE_TMPDIR/takers' mapped; true"
    assert_equal "$(figure '.spaces[] | select(.name == "mmap") | [.peak_bytes, .live_bytes]' report --all trace.htr)" \
        "[$((200 << 20)),$((400 << 20))]"
    assert_equal "$(figure '.peak_rss / 1048576 | . > 50 and . < 75' report --all trace.htr)" true
    assert_equal "$(figure '[.peak_bytes, .allocations]' report --all --space mmap trace.htr)" "[$((200 << 20)),400]"
}

# parts WAY: each part of RSS in whole MiB, if it has any, but for the files.
parts() {
    take "$1"
    figure '.rss_parts | del(.event, .bytes, .file_bytes, .mapped_sites) | map_values(. / 1048576 | round | select(. > 0))' frag trace.htr
}

@test "frag tells resident mappings, untouched blocks, stacks and globals apart" {
    grep -qF '[always]' /sys/kernel/mm/transparent_hugepage/enabled && skip 'huge pages make untouched memory resident'
    assert_equal "$(parts mapped)" '{"mapped_bytes":50}'
    assert_equal "$(figure '[.rss_parts.mapped_sites[] | [.stack[0].function, .bytes]]' frag trace.htr)" "[[\"take_mapped\",$((50 << 20))]]"
    [[ $(heaptrace frag trace.htr 2>&1) == *'maps itself'*'50.0 MiB  take_mapped'*'Next: heaptrace report --space mmap'* ]]
    assert_equal "$(parts untouched)" '{"live_bytes":16}'
    assert_contains "$(heaptrace frag trace.htr)" 'Another 48.0 MiB of live blocks was untouched'
    assert_equal "$(parts stacks)" '{"stack_bytes":16}'
    assert_equal "$(parts globals)" '{"global_bytes":32}'
    assert_equal "$(parts closed)" '{"mapped_bytes":32}'
    assert_equal "$(parts unseen-heap)" '{"unexplained_bytes":32}'
    assert_equal "$(parts unseen)" '{"unexplained_bytes":32}'
    figure '.rss_parts | .bytes == (del(.event, .bytes, .mapped_sites) | add)' frag trace.htr | grep -x true
}

@test "arena bloat is shown as kept pages, with the comparison worth running and no advice on small parts" {
    take arenas
    assert_equal "$(figure '[(.rss_parts | .kept_bytes > .bytes / 2, .unexplained_bytes < .bytes / 10), .findings]' frag trace.htr)" '[true,true,[]]'
    [[ $(heaptrace frag trace.htr 2>&1) == *MALLOC_ARENA_MAX*'compare --allocator glibc,glibc:arenas=2,glibc:trim,'* ]]
}

@test "advice and the next command fit the largest part" {
    take shared
    [[ $(heaptrace frag trace.htr) == *'largest part is shared memory'*'Next: heaptrace report --all trace.htr'* ]]
    take globals
    assert_contains "$(heaptrace frag trace.htr)" 'Next: heaptrace report trace.htr'
    record "$BATS_FILE_TMPDIR/takers" sparse
    assert_contains "$(heaptrace frag --at end trace.htr)" "It may be the program's own mappings"
    MALLOC_ARENA_MAX=1 MALLOC_TRIM_THRESHOLD_=100000000 take arenas
    assert_contains "$(heaptrace frag --at end trace.htr)" 'keeps. malloc_trim(0)'
    [[ -z $(LD_PRELOAD=libjemalloc.so.2 /bin/true 2>&1) ]] || missing jemalloc
    LD_PRELOAD=libjemalloc.so.2 take arenas
    assert_contains "$(heaptrace frag --at end trace.htr)" "It is not glibc's"
}

@test "a mark or a time chooses its own RSS, even if no call lies between" {
    take marks
    for moment in mark:before=false 0.1s=false mark:after=true 100%=true; do
        assert_equal "$(figure '.rss_parts.bytes > 16 * 1048576' frag --at "${moment%=*}" trace.htr)" "${moment#*=}"
    done
}

@test "without the collector, frag says what it cannot split" {
    needs jq
    record "$BATS_FILE_TMPDIR/takers" globals
    assert_equal "$(figure '.rss_parts | [.global_bytes, .unexplained_bytes > 32 * 1048576]' frag trace.htr)" '[null,true]'
    assert_contains "$(heaptrace frag trace.htr)" 'this trace does not say what it is'
}

@test "a forked child's RSS is split only if it inherited little" {
    take daemon
    assert_equal "$(figure '.rss_parts.kept_bytes | type' frag trace.[0-9]*.htr)" number
    rm trace.*
    take inherited
    assert_equal "$(figure '.rss_parts.kept_bytes | type' frag trace.[0-9]*.htr)" null
}

@test "peak RSS includes a spike between two samples" {
    take spike
    assert_equal "$(figure '.peak_rss / 1048576 | . > 63 and . < 72' report trace.htr)" true
}

@test "at most a tenth of the RSS of python3 and node is unexplained, and CPython gets its hint" {
    needs jq python3 node
    heaptrace run --print none -o node.htr node -e 'globalThis.kept = Array.from({length: 4e5}, (_, i) => ({i})); setTimeout(() => {}, 300)'
    local python
    python=$(python3 -c 'import sys; print(sys.executable)')
    heaptrace run --print none -o python.htr "$python" -c 'import time; kept = [str(i) for i in range(600000)]; time.sleep(0.3)'
    for trace in node.htr python.htr; do
        assert_equal "$(figure '[(.rss_parts | .unexplained_bytes < .bytes / 10, .mapped_bytes > .live_bytes), .findings]' frag "$trace")" '[true,true,[]]'
    done
    assert_contains "$(heaptrace report python.htr 2>&1)" PYTHONMALLOC=malloc
    assert_contains "$(heaptrace frag python.htr 2>&1)" "Python's objects"
    [[ $(heaptrace report node.htr 2>&1) != *PYTHONMALLOC* ]]
}
