#!/usr/bin/env bats
load ../helpers/common

# check_placements FILE...: each file's first line has the heap options, and its last column the indexes.
check_placements() {
    local file options
    for file; do
        read -ra options < <(head -1 "$file" | cut -c3-)
        diff <(heaptrace dump "${options[@]}" "$file" | cut -f9) <(tail -n +2 "$file" | cut -f5)
    done
}

# indexes OPTIONS CALL...: the index of each call, given as "op,size,address,old_address,alignment".
indexes() {
    local options
    read -ra options <<<"$1"
    printf '%s\n' op,size,address,old_address,alignment "${@:2}" >calls.csv
    heaptrace dump "${options[@]}" calls.csv | tail -n +2 | cut -f9 | xargs
}

@test "fixed heaps place every block as the vectors say" {
    check_placements "$FIXTURES"/placement/fixed-{first,best,worst,next}.tsv
}

@test "growing heaps place every block as the vectors say" {
    check_placements "$FIXTURES"/placement/growing-{first,best,worst,next}.tsv
}

@test "heap4 and tlsf place every block as the real allocators did" {
    check_placements "$FIXTURES"/placement/{heap4,tlsf}-word{4,8}.tsv
}

@test "the models of 32-bit firmware place every block as the real allocators did" {
    check_placements "$FIXTURES"/placement/{heap4-10.5,esp-idf,newlib-nano,zephyr}-*.tsv
}

@test "every vector keeps the invariants after each call" {
    local file options
    build_unit address heap
    for file in "$FIXTURES"/placement/*.tsv; do
        read -ra options < <(head -1 "$file" | cut -c3-)
        tail -n +3 "$file" | awk -F '\t' '{ print $1, $2 + 0, $3, $4 + 0, $5 }' | ./heap vector "${options[@]}"
    done
}

@test "ESP-IDF 5.3 searches by the class of a block, but does not round the block up to it" {
    local calls=('malloc,1001,1,,' 'malloc,8,2,,' 'free,,1,,' 'malloc,1001,3,,')
    assert_equal "$(indexes '--policy esp-idf --heap-size 16K' "${calls[@]}")" '416 1444 416 416'
    assert_equal "$(indexes '--policy esp-idf-5.3 --heap-size 16K' "${calls[@]}")" '416 1424 416 1440'
}

@test "an allocator's control structures show as reserved bytes" {
    assert_equal "$(printf 'init 8196\nmalloc 1 3\n' | heaptrace sim --policy zephyr | tail -1)" \
        '[-2][64][0]---[1][8][64]---[-1][8120][72]'
}

@test "random calls agree with a linked list under every fit policy, and keep the invariants at each step" {
    build_unit address heap
    ./heap oracle
}

@test "random calls agree with a linked list among thousands of holes" {
    build_unit address heap
    ./heap deep
}

# bats test_tags=heavy
@test "random calls agree with a linked list without vector instructions" {
    build_unit address heap
    GLIBC_TUNABLES=glibc.cpu.hwcaps=-AVX512F ./heap oracle
    GLIBC_TUNABLES=glibc.cpu.hwcaps=-AVX512F ./heap deep
}

@test "the embedded models keep the invariants at each step, in heaps from one byte to the largest" {
    build_unit address heap
    ./heap embedded
}

# bats test_tags=heavy
@test "a million blocks and 200,000 holes are served without walking them" {
    build_unit address heap
    for policy in $(rounds 'best tlsf' 'first best worst next heap4 tlsf newlib-nano zephyr'); do
        ./heap million "$policy"
    done
}

@test "what an aligned request skips stays a hole, but in an embedded model stays in the block" {
    local calls=('malloc,8,1,,' 'memalign,8,2,,64' 'malloc,8,3,,')
    assert_equal "$(indexes '--policy first' "${calls[@]}")" '0 64 8'
    assert_equal "$(indexes '--policy heap4 --heap-size 1K' "${calls[@]}")" '0 24 88'
    assert_equal "$(indexes '--policy tlsf --heap-size 1K' "${calls[@]}")" '0 32 96'
}

@test "an embedded model neither places a request of no bytes nor counts it as a failure" {
    for policy in heap4 tlsf; do
        assert_equal "$(indexes "--policy $policy --heap-size 1K" malloc,0,1,, malloc,1,2,, free,,1,,)" '-1 0 -1'
        assert_equal "$(figure .failures replay --policy "$policy" --heap-size 1K calls.csv)" 0
    done
}

@test "each kind of event has its message" {
    printf '%s\n' op,size,address,old_address,thread malloc,4,1,,0 realloc,6,1,1,1 malloc,9,2,,0 free,,2,,1 \
        malloc,99,0,,1 free,,7,,1 malloc,2,3,,2 free,,3,,0 realloc,11,4,1,1 >calls.csv
    diff <(heaptrace replay --steps --heap-size 10 calls.csv) - <<'END'
Allocated for thread 0
[0][4][0]---[-1][6][4]
Reallocated for thread 1
[1][6][0]---[-1][4][6]
Can not allocate, requested size 9 for thread 0 is bigger than remaining size
[1][6][0]---[-1][4][6]
Nothing to free, the block of thread 0 was never placed
[1][6][0]---[-1][4][6]
Can not allocate, requested size 99 for thread 1 was refused
[1][6][0]---[-1][4][6]
Can not free, no allocation at address 0x7 was found for thread 1
[1][6][0]---[-1][4][6]
Allocated for thread 2
[1][6][0]---[2][2][6]---[-1][2][8]
Freed for thread 2
[1][6][0]---[-1][4][6]
Can not reallocate, requested size 11 for thread 1 is bigger than remaining size
[-1][10][0]
END
}

@test "heap options that make no sense are refused" {
    local table=$FIXTURES/placement/fixed-first.tsv
    assert_refused 'use first, best, worst, next, heap4, tlsf, heap4-10.5, esp-idf,' dump --policy buddy "$table"
    assert_refused 'use a power of two' dump --align 12 "$table"
    assert_refused '"0" is out of range' dump --heap-size 0 "$table"
    assert_refused '"8E" is out of range' dump --heap-size 8E "$table"
    assert_refused 'use 4 or 8' dump --word 2 "$table"
    assert_refused 'heap4 needs a heap size' dump --policy heap4 "$table"
    assert_refused 'heap4 has its own header of 16 bytes' dump --policy heap4 --heap-size 1K --header 4 "$table"
    assert_refused 'tlsf has its own alignment of 8 bytes' dump --policy tlsf --heap-size 1K --align 16 "$table"
    assert_refused 'zephyr is modelled only for 32-bit targets' dump --policy zephyr --heap-size 1K --word 8 "$table"
}
