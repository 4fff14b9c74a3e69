#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# Text, tables, JSON, progress and output files, seen through the made-up commands of ./cli.
load ../helpers/common

setup_file() {
    cd "$BATS_FILE_TMPDIR" && build_unit address cli
}

PATH=$BATS_FILE_TMPDIR:$PATH

# on_terminal COMMAND: what it writes to a terminal of 40 columns.
on_terminal() {
    env -u NO_COLOR TERM=xterm SHELL=/bin/sh script -qc "stty cols 40 -onlcr; $1" /dev/null </dev/null
}

@test "only a format's own line breaks get through" {
    run -0 --separate-stderr cli name $'a\nb\e[2J\xffé'
    assert_equal "$output" $'name: a\\x0ab\\x1b[2J\\xffé\n2.5%'
    assert_equal "$stderr" 'heaptrace: warning: a\x0ab\x1b[2J\xffé'
}

@test "colour shows on a terminal, unless NO_COLOR or TERM forbids it" {
    needs script
    assert_contains "$(on_terminal 'cli name x')" $'\e[31mname: x\e[0m\n'
    assert_contains "$(on_terminal 'NO_COLOR=1 cli name x')" $'name: x\n2.5%\n'
    assert_contains "$(on_terminal 'TERM=dumb cli name x')" $'name: x\n2.5%\n'
}

@test "a quoted word comes back from the shell as it was" {
    assert_equal "$(cli quote ./a-1.htr)" './a-1.htr'
    for word in '' 'a b' "it's" '$(x)`y`*~' 'é\n' $'\e[2J\n\'\\\xff1'; do
        eval "back=$(cli quote "$word")"
        assert_equal "$back" "$word"
    done
}

@test "JSON keeps every digit, and any bytes stay text" {
    assert_equal "$(cli json -q $'</script>&"\\\n\xff\xc2\x9bé')" \
        '{"text":"\u003c/script\u003e\u0026\"\\\u000a\ufffd\u009bé","values":[18446744073709551615,-9223372036854775808,0.1,null,true,null,{}]}'
}

@test "indented JSON holds the same as compact" {
    needs jq
    run -0 cli json x
    assert_equal "${lines[1]}|${lines[3]}" '  "text": "x",|    18446744073709551615,'
    assert_equal "$(jq -c . <<<"$output")" "$(cli json -q x | jq -c .)"
}

@test "a table aligns by what a terminal shows" {
    diff - <(cli table '<name|>calls|<site' é 1 a 日本語 1,234,567 '' $'\t' 22 b) <<'END'
  name        calls  site
  é               1  a
  日本語  1,234,567
  \x09           22  b
END
    assert_equal "$(cli table '<|>' a 1 bb 22)" $'  a    1\n  bb  22'
}

@test "only on a terminal is the last column shortened" {
    needs script
    long=$(printf 'é%.0s' {1..50})
    assert_equal "$(on_terminal "cli table '>|<' 1 $long")" "  1  $(printf 'é%.0s' {1..32})..."
    assert_equal "$(cli table '>|<' 1 "$long")" "  1  $long"
}

@test "progress shows on a terminal after a second, and is gone before the next line" {
    needs script
    assert_equal "$(on_terminal 'cli work slowly')" \
        $'\r[######..................]  25% reading\e[K\r\r\e[Kheaptrace: gave up'
    assert_equal "$(cli work slowly 2>&1)" 'heaptrace: gave up'
}

@test "a new output file is private, and a replaced one keeps its mode" {
    cli write commit -o file
    assert_equal "$(stat -c %a file) $(<file)" '600 new'
    chmod 644 file
    cli write commit -o file
    assert_equal "$(stat -c %a file)" 644
}

@test "a failed, discarded or killed write leaves the old file and nothing else" {
    mkdir out && echo old >out/file
    run -2 bash -c 'ulimit -f 8; cli write large -o out/file'
    assert_equal "$output" 'heaptrace: out/file: cannot write: File too large'
    cli write discard -o out/file
    run -137 cli write killed -o out/file
    assert_equal "$(ls -A out) $(<out/file)" 'file old'
}

@test "output goes through the user's own link, and into a pipe or a descriptor" {
    mkdir out && ln -s file out/link
    cli write commit -o out/link
    assert_equal "$(readlink out/link) $(<out/file)" 'file new'
    cli write commit -o /dev/stdout >>out/file
    assert_equal "$(<out/file)" $'new\nnew'
    assert_equal "$(cli write commit -o -)" new
}

@test "output does not go through another user's link" {
    echo old >file && ln -s file link
    chown -h 12345 link || skip 'only root can make such a link'
    run -2 cli write commit -o link
    assert_contains "$output" "link: is another user's symbolic link"
    assert_equal "$(<file)" old
}

@test "a destination that cannot be written is named with the cause" {
    ln -s loop loop
    for case in 'missing/file:No such file' '.:Is a directory' '/dev/full:No space' 'loop:Too many levels'; do
        run -2 cli write commit -o "${case%:*}"
        assert_contains "$output" "heaptrace: ${case%:*}: cannot write: ${case#*:}"
    done
}
