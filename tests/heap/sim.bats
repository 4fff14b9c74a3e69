#!/usr/bin/env bats
# shellcheck disable=SC2154
load ../helpers/common

# sim_lines OPTIONS LINE...
sim_lines() {
    local options
    read -ra options <<<"$1"
    printf '%s\n' "${@:2}" | heaptrace sim "${options[@]}"
}

# refuses_line TEXT LINE [OPTION...]
refuses_line() {
    printf 'init 100\n\n%s\nprint\n' "$2" >bad.script
    assert_refused "bad.script:3: $1" sim bad.script "${@:3}"
}

# Whether, in every map on standard input, the dump spells out the list. Prints how many maps there were.
check_maps() {
    awk -F'[][]+' '
        /^\[/ { want = ""; for (i = 2; i < NF; i += 3) for (n = 0; n < $(i + 1); n++) want = want ($i < 0 ? "X" : $i) }
        dump { if ($0 != want) exit 1; maps++ }
        { dump = /^Memory Dump/ }
        END { print maps }'
}

@test "every transcript comes out byte for byte, from a file and from a pipe" {
    local script command
    for script in "$FIXTURES"/transcripts/*.script; do
        read -ra command < <(head -1 "$script" | cut -c3-)
        "${command[@]}" "$script" | cmp - "${script%.script}.out"
        "${command[@]}" < <(cat "$script") | cmp - "${script%.script}.out"
    done
}

@test "a script gives the same however it was saved" {
    local script=$FIXTURES/transcripts/table-best.script
    { printf '\xef\xbb\xbf' && sed 's/$/ \r/' "$script"; } >windows
    iconv -t UTF-16 "$script" >utf16
    tr '[:lower:] ' '[:upper:]\t' <"$script" >capitals
    sed '/^#/!s/ /,/g; s/4096/0x1000/' "$script" >commas
    sed 's/4096/4K # a comment/' "$script" >units
    for variant in windows utf16 capitals commas units; do
        heaptrace sim --view table --quiet --header 20 --reserve 8 "$variant" | cmp - "${script%.script}.out"
    done
}

@test "without init the heap is that of the options, and init starts again" {
    assert_equal "$(sim_lines --quiet 'malloc 1 5' 'malloc 2 5' 'free 1 0' print)" '[-1][5][0]---[2][5][5]'
    assert_equal "$(sim_lines '--quiet --heap-size 8' 'malloc 1 5' print)" '[1][5][0]---[-1][3][5]'
    assert_equal "$(sim_lines '--quiet --heap-size 8' 'malloc 1 5' 'init 9' print)" '[-1][9][0]'
}

@test "a script drives an embedded model" {
    assert_equal "$(sim_lines '--quiet --policy heap4 --word 4' 'init 100' 'malloc 1 5' print)" '[1][16][0]---[-1][72][16]'
    refuses_line 'tlsf cannot trim' 'trim 1 8' --policy tlsf
    refuses_line 'tlsf places every block its own way' 'malloc 1 8 best' --policy tlsf
}

@test "the map spells high IDs as letters, and then as #" {
    run sim_lines '--quiet --view map --reserve 1' 'init 7' 'malloc 9 1' 'malloc 10 1' 'malloc 35 1' 'malloc 36 2' print
    assert_equal "${lines[3]}" 'R9az##X'
}

@test "a map too large to read is scaled, and says so" {
    run sim_lines '--quiet --view map' 'init 1G' 'malloc 1 2M' 'malloc 2 1.75M' print
    assert_equal "${lines[2]}" 'Memory Dump (scaled: one character is 1.0 MiB):'
    assert_equal "${lines[3]:0:6}" 1122XX
    assert_equal "${#lines[3]}" 1024
}

@test "a bad line is named by file and line" {
    refuses_line '"alloc" is not a command' 'alloc 1 2'
    refuses_line 'too few values; write: malloc ID SIZE [POLICY]' 'malloc 1'
    refuses_line 'too many values; write: free ID INDEX' 'free 1 2 3'
    refuses_line 'ID "-1" is not a number from 0' 'malloc -1 2'
    refuses_line 'size "12O" is not a number' 'malloc 1 12O'
    refuses_line 'size "1.000"' 'malloc 1 1.000'
    refuses_line '"tlsf" is not a policy for one call' 'malloc 1 2 tlsf'
    refuses_line 'a heap has from 1' 'init 0'
    refuses_line 'cannot reserve 8 bytes of a heap of 4' 'init 4' --reserve 8
    refuses_line '"\x1b[2J" is not a command' $'\e[2J'
}

@test "a missing or empty script is refused" {
    touch empty.script
    assert_refused 'empty.script is empty' sim empty.script
    assert_refused missing.script sim missing.script
}

@test "at the prompt the run goes on after a bad line" {
    needs script
    run script -qec 'heaptrace sim' /dev/null < <(printf '%s\n' 'init 10' 'malloc x' 'init 0' 'malloc 1 4' help quit)
    assert_contains "$output" 'heap> '
    assert_contains "$output" 'standard input:2: too few values'
    assert_contains "$output" '[1][4][0]---[-1][6][4]'
    assert_contains "$output" 'trim ID INDEX'
    assert_equal "$status" 0
}

@test "the server prints a true map after each grant, and one of free memory at the end" {
    heaptrace sim --server --threads 9 --heap-size 30 --seconds 0.3 --hold 1-5 >out
    [[ $(tail -1 out | tr -d ,) =~ ^'Server stopped: '([0-9]+)' granted '[0-9]+' refused'$ ]]
    local maps
    maps=$(check_maps <out)
    assert_equal "$maps" $((BASH_REMATCH[1] + 1))
    assert_equal "$(tail -5 out | head -1)" '[-1][30][0]'
}

@test "Ctrl-C ends the server at once, with all memory released" {
    mkfifo maps
    heaptrace sim --server --seconds 100000 --hold 100000000 >maps &
    local server=$! line
    {
        read -r line
        kill -INT "$server"
        cat >out
    } <maps
    wait "$server"
    assert_equal "$line" List:
    assert_equal "$(tail -3 out | head -1)" XXXXXXXXXX
}

@test "the server's sizes follow its seed, and reach a third of the heap" {
    first_sizes() {
        heaptrace sim --server --threads 1 --heap-size 12 --hold 0 --seconds 100 --view list --seed "$1" |
            head -100 | cut -d'[' -f3 | tr -d ']'
    }
    assert_equal "$(first_sizes 7)" "$(first_sizes 7)"
    [[ $(first_sizes 7) != "$(first_sizes 8)" ]]
    assert_equal "$(first_sizes 7 | sort -u | xargs)" '1 2 3 4'
}

# bats test_tags=heavy
@test "the server does not race" {
    build_sanitized thread heaptrace
    ./heaptrace sim --server --threads 16 --heap-size 100 --seconds 0.5 --hold 0-2 --policy best --quiet
}

# bats test_tags=heavy
@test "the server and scripts leak nothing" {
    build_sanitized address heaptrace
    ./heaptrace sim --server --threads 16 --heap-size 1000 --seconds 0.3 --hold 0-2 --policy tlsf --quiet
    ./heaptrace sim "$FIXTURES/transcripts/trimming.script"
}

@test "the server's flags are checked" {
    assert_refused '--threads is for the memory server' sim --threads 2
    assert_refused 'from 1 to 255 workers' sim --server --threads 0
    assert_refused '"5-1" is not a range' sim --server --hold 5-1
    assert_refused '"nan" is not a number' sim --server --seconds nan
    assert_refused 'at most 1.0 GiB' sim --server --heap-size 1T
    assert_refused 'the server reads no script' sim --server some.script
}
