#!/usr/bin/env bats
# Files of every kind: what is read, how it is opened, and what is refused.
# shellcheck disable=SC2154
load ../helpers/common

INPUTS=$FIXTURES/inputs
TOTALS='[.allocations, .reallocations, .frees, .failed, .unknown_frees, .peak_bytes, .live_bytes] | join(" ")'

# calls FILE: the op, size, address and old address of each call, on one line.
calls() {
    figure '[.calls[] | [.op, .size, .address, .old_address | values] | join(" ")] | join("; ")' dump "$1"
}

long_table() {
    awk 'BEGIN { print "op,size,address"; for (i = 1; i <= 60000; i++) print "malloc," i * 7919 % 1009 "," i }'
}

@test "every sample file gives the totals listed beside it, and so does its dump" {
    local name totals checked=0
    while read -r name totals; do
        assert_equal "$name $(figure "$TOTALS" report "$INPUTS/$name")" "$name $totals"
        heaptrace dump "$INPUTS/$name" >calls.tsv
        assert_equal "$name $(figure "$TOTALS" report calls.tsv)" "$name $totals"
        heaptrace dump calls.tsv | cmp - calls.tsv
        checked=$((checked + 1))
    done < <(grep '^| `' "$INPUTS/README.md" | tr -d '|`' | tr -s ' ')
    assert_equal "$checked" 8
}

@test "a malloc-lab operation with no size earns one warning, also in two passes" {
    printf 'a 0 40\na 1\na 2\n' >lab.rep
    run --separate-stderr heaptrace replay --at peak --view list lab.rep
    assert_equal "$output" '[0][40][0]---[0][40][40]---[0][40][80]'
    assert_contains "$stderr" 'lab.rep:2: the operation has no size'
    assert_equal "${#stderr_lines[@]}" 1
}

@test "a malloc-lab header alone is a trace with no calls" {
    printf '0\n0\n0\n1\n' >lab.rep
    assert_equal "$(figure '[.complete, .calls]' dump lab.rep)" '[true,[]]'
}

@test "a bad malloc-lab line is named, even the first" {
    printf '2\n2\nm 0 8\na 1 8\n' >lab.rep
    assert_refused 'lab.rep:3: after a malloc-lab header' replay lab.rep
    printf '2\n2\na 0 8\na 1 8x\n' >lab.rep
    assert_refused 'lab.rep:4: size "8x" is not a number' replay lab.rep
    printf '2\n2\na 0\n' >lab.rep
    assert_refused 'lab.rep:3: the operation has no size' replay lab.rep
    printf 'a 18446744073709551615 8\n' >lab.rep
    assert_refused 'lab.rep:1: ID "18446744073709551615" is above the limit' replay lab.rep
}

@test "an mtrace log is incomplete if it stops in mid-line or within a realloc, but not for lack of End" {
    assert_equal "$(figure .complete dump "$INPUTS/cut-off.mtrace")" false
    head -n 7 "$INPUTS/calls.mtrace" >log
    assert_equal "$(figure .complete dump log)" false
    head -n 8 "$INPUTS/calls.mtrace" >log
    assert_equal "$(figure .complete dump log)" true
    printf '= Start\n+ 0x10 0x20\n+ 0x40 0x2' >log
    assert_equal "$(calls log)" 'malloc 32 0x10'
}

@test "half a realloc in the middle of an mtrace log is refused" {
    printf '= Start\n< 0x10\n+ 0x20 0x8\n' >log
    assert_refused 'log:3: a realloc is a "<" line and then a ">" line' replay log
}

@test "an mtrace caller's path may hold spaces, signs and brackets" {
    printf '@ /my apps/a + [b] (2)/shop:(add_item+1c)[0x11e3] + 0x10 0x18\n' >log
    assert_equal "$(figure '.sites[0].stack[0] | [.function, .module]' report log)" \
        '["add_item","/my apps/a + [b] (2)/shop"]'
}

@test "the callers in a real mtrace log become sites with their lines" {
    local flags line
    line=$(grep -n 'malloc(' "$ROOT/tests/programs/inputs/mtraced.c" | cut -d: -f1)
    for flags in -pie -no-pie; do
        build_program inputs/mtraced -fPIE "$flags"
        MALLOC_TRACE=log LD_PRELOAD=libc_malloc_debug.so.0 ./mtraced
        [[ -s log ]] || missing libc_malloc_debug.so.0
        assert_equal "$(figure '.sites[] | select(.live_bytes == 1234).stack[0] | [.function, .line]' report log)" \
            "[\"keep_block\",$line]"
    done
}

@test "a caller that an mtrace log names gets its line, if the file agrees" {
    needs nm
    build_program inputs/mtraced
    local offset=$((0x$(nm mtraced | awk '/keep_block/ { print $1 }') + 1))
    printf '@ ./mtraced:(%s+1)[0x%x] + 0x%s 0x8\n' keep_block "$offset" 10 renamed "$offset" 20 >log
    assert_equal "$(figure '[.sites[].stack[0] | [.function, .line != null]] | sort' report log)" \
        '[["keep_block",true],["renamed",false]]'
}

@test "older mtrace logs, which give a fixed-address program's callers in full, are named too" {
    needs nm
    build_program inputs/mtraced -no-pie
    printf '@ ./mtraced:[0x%x] + 0x10 0x8\n' "$((0x$(nm mtraced | awk '/keep_block/ { print $1 }') + 1))" >log
    assert_equal "$(figure '.sites[0].stack[0].function' report log)" keep_block
}

@test "compressed files and pipes give the same result, also in two passes" {
    needs zstd gzip xz
    local expected program
    expected=$(heaptrace replay --at peak --view list "$INPUTS/classic.rep")
    for program in cat zstd gzip xz; do
        "$program" <"$INPUTS/classic.rep" >packed
        assert_equal "$(heaptrace replay --at peak --view list packed)" "$expected"
        assert_equal "$(heaptrace replay --at peak --view list - <packed)" "$expected"
        assert_equal "$("$program" <"$INPUTS/classic.rep" | heaptrace replay --at peak --view list -)" "$expected"
    done
}

@test "standard input is read from where it stands" {
    printf 'a 7 99\na 0 8\n' >lab.rep
    assert_equal "$({ read -r _ && calls -; } <lab.rep)" 'malloc 8 0x1'
}

@test "a cut archive yields its sound part, and says so" {
    needs zstd gzip xz
    long_table >whole.csv
    heaptrace dump whole.csv >whole.tsv
    local program
    for program in zstd gzip 'xz -1'; do
        $program <whole.csv >packed
        head -c "$(($(wc -c <packed) * 2 / 3))" packed >part
        heaptrace dump part >part.tsv 2>warning
        (($(wc -l <part.tsv) > 20000 && $(wc -l <part.tsv) < 60000))
        head -n "$(wc -l <part.tsv)" whole.tsv | cmp - part.tsv
        assert_contains "$(<warning)" "part is incomplete: ${program% *} stopped early"
        assert_equal "$(figure .complete replay part)" false
    done
    head -c 12 packed >part
    assert_refused 'part: nothing in it can be read: xz stopped early' dump part
}

@test "a missing decompressor is named with its package" {
    printf '\xfd7zXZ\0' >packed
    run --separate-stderr -2 env PATH=/nowhere "$BUILD/heaptrace" dump packed
    assert_equal "$stderr" 'heaptrace: packed: it is compressed with xz, which is not installed; install the package xz-utils'
}

@test "a copy of a pipe leaves nothing behind, and a bad TMPDIR is named" {
    mkdir scratch
    TMPDIR=scratch heaptrace replay <(long_table)
    rmdir scratch
    TMPDIR=scratch assert_refused 'cannot keep a copy in scratch: No such file or directory; set TMPDIR' dump <(echo a 0 1)
}

@test "a missing, empty or foreign file gets one line" {
    local command
    : >empty
    echo 'Dear diary,' >diary
    printf '\n# only this\n' >blank
    printf 'PK\3\4....' >book.xlsx
    for command in dump replay; do
        assert_refused 'absent: cannot open it: No such file or directory' "$command" absent
        assert_refused '.: it is a folder' "$command" .
        assert_refused 'empty: it is empty' "$command" empty
        assert_refused 'standard input: it is empty' "$command" - </dev/null
        assert_refused 'blank: it is empty but for blank lines and comments' "$command" blank
        assert_refused 'diary: it is not a recording' "$command" diary
        assert_refused 'save the sheet as CSV' "$command" book.xlsx
        assert_refused 'it is a program, not a trace' "$command" "$BUILD/heaptrace"
    done
}

@test "an endless stream of something else is refused before it fills the disk" {
    ulimit -f 20000
    assert_refused '/dev/zero: it is not a recording' dump /dev/zero
    assert_refused 'it is not a recording' dump <(yes 'nothing to do with any heap, and rather a lot of it too')
}

@test "an overlong line is refused, also with little memory" {
    echo op,size,address >long.csv
    truncate -s 1G long.csv
    ulimit -v 30000
    assert_refused 'long.csv:2: the line is longer than the limit of 1 MiB' replay long.csv
}

@test "huge sizes and IDs take no memory" {
    printf '99999999999\n99999999999\na 99999999999999 99999999999999\n' >huge.rep
    printf 'op,size,address,thread\nmalloc,99999999999999,0xffffffffffffffff,2147483647\n' >huge.csv
    assert_equal "$(ulimit -v 30000 && heaptrace replay --view list huge.rep)" '[0][99999999999999][0]'
    assert_equal "$(ulimit -v 30000 && heaptrace replay --view list huge.csv)" '[2147483647][99999999999999][0]'
}

@test "sizes that cannot be added up are refused" {
    printf 'a 0 18446744073709551615\na 1 1\n' >huge.rep
    assert_refused 'huge.rep: event 2: the sizes add up to more than 2^64' replay huge.rep
}

@test "running out of memory is one line, not a crash" {
    seq 1500000 | sed 's/.*/a & 8/' >many.rep
    ulimit -v 20000
    assert_refused 'out of memory' replay many.rep
}

@test "the line reader gives the same lines in every encoding, however the bytes arrive" {
    build_unit address lines
    ./lines
}

@test "a recording cut at any length, or with any byte changed, yields its sound part" {
    build_program inputs/mixed
    build_unit address damaged_recording
    record ./mixed
    ./damaged_recording trace.htr
}

@test "a cut recording is analysed with a warning, compressed or not" {
    needs gzip
    build_program inputs/mixed
    record ./mixed
    gzip <trace.htr | heaptrace replay --verify -
    head -c -1 trace.htr >cut.htr
    run --separate-stderr -0 heaptrace replay --json cut.htr
    assert_equal "$(jq .complete <<<"$output")" false
    assert_contains "$stderr" 'cut.htr is incomplete: it is cut off at byte'
}
