#!/usr/bin/env bats
# Tables as devices log them and as people save them.
# shellcheck disable=SC2154
load ../helpers/common

# table LINE...: writes ./t.csv.
table() {
    printf '%s\n' "$@" >t.csv
}

# column NAME: that column of t.csv's dump.
column() {
    figure "[.calls[].$1 | tostring] | join(\" \")" dump t.csv
}

# Passes if standard input dumps as the sample device log does, without a warning.
is_device_log() {
    cat >saved
    run --separate-stderr -0 heaptrace dump saved
    assert_equal "$stderr" ''
    assert_equal "$output" "$(heaptrace dump "$FIXTURES/inputs/device.csv")"
}

device_log() {
    cat "$FIXTURES/inputs/device.csv"
}

@test "encodings and line endings do not matter" {
    needs iconv
    local encoding
    for encoding in UTF-8 UTF-16LE UTF-16BE UTF-32LE UTF-32BE; do
        device_log | iconv -t "$encoding" | is_device_log
        { printf '\xef\xbb\xbf' && device_log; } | iconv -f UTF-8 -t "$encoding" | is_device_log
    done
    device_log | sed 's/$/\r/' | is_device_log
    device_log | tr '\n' '\r' | is_device_log
    device_log | head -c -1 | is_device_log
    { device_log && printf '\x1a\0\0\0'; } | is_device_log
}

@test "separators, quotes, case and stray spaces do not matter" {
    device_log | tr , ';' | is_device_log
    device_log | tr , '\t' | is_device_log
    device_log | tr , '|' | is_device_log
    device_log | sed 's/,,/,-,/; s/,/   /g' | is_device_log
    device_log | sed 's/[^,]*/"&"/g' | is_device_log
    device_log | sed 's/[^,]*/ & \xc2\xa0/g' | is_device_log
    device_log | tr '[:lower:]' '[:upper:]' | is_device_log
}

@test "titles, boot noise, comments, empty rows and extra columns are passed over" {
    { printf '\xff\0\xfe\nsep=,\nmalloc log, board 3\n2024\n' && device_log; } | is_device_log
    device_log | sed 's/$/\n\n,,,\n# free,,0x20000100,1\n  # "note/' | is_device_log
    device_log | sed 's/^/x,/; s/$/,"a, ""b""",,/' | is_device_log
}

@test "every spelling of a null pointer is a failed call, and freeing it is no call" {
    table op,size,address 'malloc,1,(nil)' malloc,2,NULL malloc,3,0 malloc,4,0x00000000 'malloc,5,0x(nil)' 'free,,(nil)'
    assert_equal "$(column address)" '0x0 0x0 0x0 0x0 0x0'
}

@test "addresses without 0x are hex if any row shows it, else decimal" {
    table op,size,address malloc,8,20000100 malloc,8,200001D0 free,,0x0x20000100
    assert_equal "$(column address)" '0x20000100 0x200001d0 0x20000100'
    table op,size,address malloc,8,00000100
    assert_equal "$(column address)" 0x100
    table op,size,address malloc,8,256 free,,0x100
    assert_equal "$(column address)" '0x100 0x100'
    { echo op,size,address && seq -f 'malloc,8,%g' 10001 && echo malloc,8,1a; } >t.csv
    assert_refused 't.csv:10003: address "1a" is hex, but those before it were read as decimal' replay t.csv
}

@test "without old_address, a realloc may keep the address of a live block" {
    table op,size,address malloc,8,1 realloc,20,1
    assert_equal "$(figure '[.allocations, .reallocations, .live_bytes]' report t.csv)" '[1,1,20]'
    table op,size,address malloc,8,1 free,,1 realloc,20,1
    assert_refused 't.csv:4: a realloc needs the column old_address' report t.csv
}

@test "whole numbers are read as spreadsheets write them" {
    table 'op;size;address' 'malloc;0X10;1' 'malloc;200.0;2' 'malloc;1.234;3' 'malloc;1,000,000;4' \
        'malloc;1 000;5' 'malloc;1.000,00;6' 'malloc;2.50E+02;7' 'malloc;010;8' 'malloc;1.000E+03;9' 'malloc;7E+00;10'
    assert_equal "$(column size)" '16 200 1234 1000000 1000 1000 250 10 1000 7'
}

@test "a number that is malformed or ambiguous is refused with its line" {
    local size cause
    while read -r size cause; do
        table 'op;size;address' 'malloc;8;1' "malloc;$size;2"
        assert_refused "t.csv:3: size \"$size\" $cause" replay t.csv
    done <<'END'
12O is not a number
1B is not a number
1,23,456 is not a number
-8 is negative
1.5 is not a whole number
1.000 could hold thousands or a fraction
1.2E+07 has lost digits
18446744073709551616 is above the limit
END
}

@test "a row whose cells would land under the wrong names is refused" {
    table op,size,address malloc,1,000,0x10
    assert_refused 't.csv:2: the row has 4 cells but the header has 3' replay t.csv
    table op,size,address,thread free,0x10,1
    assert_refused 't.csv:2: the row ends before its thread' replay t.csv
    table op,address,size malloc,0x10,8 free,0x10
    assert_equal "$(column op)" 'malloc free'
}

@test "a row that does not say what happened is refused" {
    table op,size,address mallco,8,0x10
    assert_refused 't.csv:2: op "mallco" is not malloc' replay t.csv
    table op,size,address malloc,,0x10
    assert_refused 't.csv:2: this malloc has no size' replay t.csv
    table op,size,address realloc,8,0x10
    assert_refused 't.csv:2: a realloc needs the column old_address' replay t.csv
    table op,size,address 'malloc,"8,0x10'
    assert_refused 't.csv:2: a quote is not closed' replay t.csv
    table op,size,address '"mal' 'loc",8,0x10'
    assert_refused 't.csv:2: a quote is not closed' replay t.csv
    table size,op,address '#REF!,malloc,0x10'
    assert_refused 't.csv:2: size "#REF!" is not a number' replay t.csv
}

@test "a header that is short or doubled is named" {
    table op,bytes,address malloc,8,1
    assert_refused 't.csv:1: the header has no column named size' replay t.csv
    table op,size,address,Size malloc,8,0x10,9
    assert_refused 't.csv:1: two columns are named size' replay t.csv
}

@test "rows above the header make the table incomplete, and a second header gets a warning" {
    table malloc,8,0x10 op,size,address malloc,9,0x20 address,op,size 0x30,malloc,10
    run --separate-stderr -0 figure '[.complete, .calls[].size]' dump t.csv
    assert_equal "$output" '[false,9,10]'
    assert_contains "$(heaptrace dump t.csv 2>&1)" 'starts again at line 4; what follows is read as the same run'
    assert_contains "$stderr" 'the rows above its header, from line 1, are not read'
}

@test "a log that stops within its last row never passes in silence" {
    local row=malloc,1000,0x20000300,12 length
    for ((length = 1; length < ${#row}; length++)); do
        printf 'op,size,address,thread\nmalloc,200,0x20000100,11\n%s' "${row:0:length}" >t.csv
        run --separate-stderr -0 figure '[.complete, .peak_bytes]' replay t.csv
        if ((length < ${#row} - 1)); then
            assert_equal "$output" '[false,200]'
            assert_contains "$stderr" 'it is cut off in line 3'
        else
            assert_contains "$stderr" 't.csv:3: the last line has no ending'
        fi
    done
    printf 'op,size,address,old_address\nmalloc,8,0x10,\nrealloc,9,0x20,' >t.csv
    assert_contains "$(heaptrace dump t.csv 2>&1)" 't.csv:3: the last line has no ending'
    printf 'op,size,address\nmalloc,12O,0x10' >t.csv
    assert_refused 't.csv:2: size "12O" is not a number' replay t.csv
}

@test "event numbers show rows that were sorted or lost" {
    table event,op,size,address 2,malloc,8,1 1,malloc,8,2
    assert_refused 't.csv:3: event 1 follows event 2; sort the rows by event' replay t.csv
    table event,op,size,address 0,malloc,8,1 1,malloc,8,2
    assert_equal "$(figure .complete replay t.csv)" true
    table event,op,size,address 1,malloc,8,1 3,malloc,8,2
    assert_equal "$(figure .complete replay t.csv)" false
}

@test "time counts from the start and never goes back" {
    table 'op,size,address,Time (ms)' malloc,8,1,1700000000000 malloc,8,2,1700000000012.7 malloc,8,3,1700000000005
    run --separate-stderr -0 column time_ms
    assert_equal "$output" '0 12 12'
    assert_contains "$stderr" 't.csv:4: time_ms goes back'
}

@test "task names and handles become threads in order of appearance" {
    table op,size,address,thread malloc,8,1,wifi malloc,8,2,0xc0001000 free,,1,wifi
    assert_equal "$(column thread)" '0 1 0'
    assert_equal "$(figure '[.threads[].name]' report t.csv)" '["wifi","0xc0001000"]'
    table op,size,address,thread malloc,8,1,1 malloc,8,2,2147483648
    assert_refused 't.csv:3: thread "2147483648" is above the limit' replay t.csv
}

@test "rows with the same stack label are one site, named by it" {
    table op,size,address,stack malloc,1,1,parse malloc,20,2,load malloc,300,3,parse
    assert_equal "$(figure '[.sites[] | [.stack[0].function, .live_bytes]]' report t.csv)" '[["parse",301],["load",20]]'
}

@test "a label in a legacy code page is read, with a warning" {
    table op,size,address,stack $'malloc,1,1,caf\xe9\x80 ü'
    run --separate-stderr -0 column stack
    assert_equal "$output" 'café€ ü'
    assert_contains "$stderr" 't.csv:2: names are not in UTF-8'
}

@test "labels and bad cells stay text, and survive a dump" {
    table op,size,address,stack $'malloc,1,1,"""a"",\tb\e[2J"'
    heaptrace dump t.csv >calls.tsv
    assert_equal "$(tail -n 1 calls.tsv | cut -f 10-)" '"""a"",\x09b\x1b[2J"'
    heaptrace dump calls.tsv | cmp - calls.tsv
    table op,size,address $'malloc,\e[2J,1'
    assert_refused 'size "\x1b[2J" is not a number' replay t.csv
}
