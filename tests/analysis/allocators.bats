#!/usr/bin/env bats
# shellcheck disable=SC2154
# compare --allocator
load ../helpers/common

table() {
    printf '%s\n' op,size,address,old_address,alignment,thread "$@" >t.csv
}

build_witness() {
    build_program frag/witness -shared -fPIC "$@"
}

@test "the allocator gets the trace's calls, and no others" {
    build_witness
    table malloc,100,1,,,0 calloc,200,2,,,0 malloc,999,0x0,,,0 realloc,300,3,1,,0 free,,77,,,0 memalign,50,4,,48,0 \
        realloc,7,5,0x0,,0 malloc,9,5,,,0 realloc,0,0x0,3,,0
    run -0 --separate-stderr heaptrace compare --allocator ./witness t.csv
    assert_equal "$(grep -v '^heaptrace:' <<<"$stderr")" "$(printf 'main %s\n' 'malloc 100' 'calloc 200' 'realloc 300' \
        'memalign 50 64' 'realloc-null 7' 'free 0' 'malloc 9' 'free 0')"
}

@test "calls keep their order, and each thread's calls have a thread to themselves" {
    build_witness
    awk 'BEGIN { print "op,size,address,thread"; for (i = 1; i <= 20000; i++) print "malloc," i % 100 + 1 "," i "," (i * i % 7 + int(i / 3000)) }' >t.csv
    heaptrace compare --allocator ./witness t.csv 2>calls >/dev/null
    # Numbers the threads in order of appearance.
    awk -F, 'NR > 1 { if (!($4 in seen)) seen[$4] = ++count; print seen[$4], $2 }' t.csv >expected
    awk '$2 == "malloc" { if (!($1 in seen)) seen[$1] = ++count; print seen[$1], $3 }' calls | head -n 20000 | cmp - expected
}

@test "thousands of short-lived threads add nothing to the RSS" {
    awk 'BEGIN { print "op,size,address,thread"; for (i = 1; i <= 2000; i++) print "malloc,100,1," i "\nfree,,1," i }' >t.csv
    (($(figure '.results[0].peak_rss' compare --allocator glibc t.csv) < 1 << 20))
}

@test "peak and final RSS are those of the touched blocks, without the replay's own memory" {
    {
        echo op,size,address
        seq -f 'malloc,24,%.0f' 1 500000
        printf '%s\n' calloc,$((64 << 20)),600000 free,,600000
    } >t.csv
    # glibc takes 32 bytes for each small block, and gives the large one back.
    figure '.results[0] | [.peak_rss / (16e6 + 67108864), .final_rss / 16e6] | all(. > 0.95 and . < 1.05)' \
        compare --allocator glibc t.csv | grep -x true
}

@test "jemalloc, mimalloc and tcmalloc really serve the calls" {
    { echo op,size,address && seq -f 'malloc,8,%.0f' 1 1000000; } >t.csv
    run --separate-stderr heaptrace compare --allocator glibc,jemalloc --allocator mimalloc,tcmalloc --json t.csv
    [[ $stderr != *'is not installed'* ]] || skip "$stderr"
    assert_equal "$(jq -c '[.results[].allocator]' <<<"$output")" '["glibc","jemalloc","mimalloc","tcmalloc"]'
    # They have a size class of 8 bytes, where glibc takes 32.
    jq -e '.results | .[0].peak_rss as $glibc | .[1:] | all(.peak_rss > 7e6 and .peak_rss < $glibc * 0.6 and .seconds > 0)' <<<"$output"
}

@test "an allocator that cannot be loaded is named with its package" {
    table malloc,1,1,,,0
    local file
    for file in libjemalloc.so.2 libmimalloc.so.{2,3} libtcmalloc{,_minimal}.so.4; do
        echo broken >"$file"
    done
    LD_LIBRARY_PATH=$PWD assert_refused libjemalloc2 compare --allocator glibc,jemalloc t.csv
    LD_LIBRARY_PATH=$PWD assert_refused libmimalloc2.0 compare --allocator mimalloc t.csv
    LD_LIBRARY_PATH=$PWD assert_refused libtcmalloc-minimal4 compare --allocator tcmalloc t.csv
}

@test "what is no allocator is refused rather than measured as glibc" {
    table malloc,1,1,,,0
    "${CC:-cc}" -shared -fPIC -x c - -o plain.so <<<'int plain;'
    assert_refused 'does not replace malloc' compare --allocator ./plain.so t.csv
    assert_refused 'cannot be preloaded' compare --allocator ./t.csv t.csv
    assert_refused 'is not a file' compare --allocator . t.csv
    assert_refused './none.so: No such file' compare --allocator ./none.so t.csv
    assert_refused '"hoard" is not glibc' compare --allocator hoard t.csv
    assert_refused '"" is not glibc' compare --allocator glibc, t.csv
    assert_refused 'does not go with --allocator' compare --allocator glibc --heap-size 1M t.csv
}

@test "a library's path may have spaces, colons and commas" {
    build_witness
    mv witness 'my malloc:1,2.so'
    table malloc,123,1,,,0
    run -0 --separate-stderr heaptrace compare --allocator 'my malloc:1,2.so' t.csv
    assert_equal "$stderr" 'main malloc 123'
}

@test "an allocator that crashes or refuses gives no figures" {
    table malloc,12345,1,,,0
    ulimit -c 0
    build_witness -DCRASH_AT=12345
    assert_refused 'crashed (Segmentation fault)' compare --allocator ./witness t.csv
    build_witness -DREFUSE_AT=12345
    assert_refused 'refused a request of 12.1 KiB' compare --allocator ./witness t.csv
}

@test "a trace that needs more memory than there is is refused before any call" {
    build_witness
    table malloc,10,1,,,0 malloc,$((1 << 50)),2,,,0
    assert_refused 'needs at least 1.0 PiB of memory' compare --allocator ./witness t.csv
}

@test "a temporary folder that cannot be used is named" {
    table malloc,1,1,,,0
    TMPDIR=$PWD/none assert_refused 'set TMPDIR' compare --allocator glibc t.csv
}
