#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# The command line: ./cli is a tool with made-up commands on the same parser.
load ../helpers/common

setup_file() {
    cd "$BATS_FILE_TMPDIR" && build_unit address cli
}

cli() {
    "$BATS_FILE_TMPDIR/cli" "$@"
}

assert_usage_error() {
    local message=$1
    shift
    run --separate-stderr cli "$@"
    assert_equal "$status $output$stderr" "2 heaptrace: $message"
}

commands() {
    heaptrace --help | awk '/^Commands:/ { on = 1; next } !NF { on = 0 } on && /^  [a-z]/ { print $1 }'
}

# offers WORD...: what bash would offer for the last word.
offers() {
    COMP_WORDS=(heaptrace "$@") COMP_CWORD=$#
    eval "$(cli help --completion)"
    _heaptrace || true
    echo "${COMPREPLY[*]}"
}

@test "a value may be joined to its flag or follow it, before or after the operands" {
    assert_equal "$(cli show --top=3 a --limit 1.5K -o x b -oy --view map -qo z)" \
        'top=3 limit=1536 view=1 quiet=1 heap=0+16 output=x output=y output=z [a] [b]'
}

@test "the last value of a repeated flag wins" {
    assert_contains "$(cli show a --top 1 --top 0x20)" 'top=32 '
}

@test "a lone dash, and everything after two, is an operand" {
    assert_contains "$(cli show - -- --top)" '[-] [--top]'
}

@test "a program's own flags are left to it" {
    assert_contains "$(cli start -q ls --help -o -- x)" 'quiet=1 heap=0+16 [ls] [--help] [-o] [--] [x]'
}

@test "any heap flag describes the whole heap afresh" {
    assert_contains "$(cli show a --heap-size 1K)" 'heap=1024+0 '
}

@test "a near miss or an abbreviation is refused with a suggestion" {
    assert_usage_error 'show has no flag --veiw; did you mean --view?' show a --veiw=map
    assert_usage_error 'show has no flag --out; did you mean --output?' show a --out x
    assert_usage_error 'show has no flag -output; did you mean --output?' show a -output x
    assert_usage_error 'show has no flag --heap_size; did you mean --heap-size?' show a --heap_size 1
    assert_usage_error '"shwo" is not a command; did you mean show?' shwo
    assert_usage_error '"shwo" is not a command; did you mean show?' help shwo
    assert_usage_error '"version" is not a command; did you mean --version?' version
}

@test "what is near nothing gets no guess" {
    assert_usage_error 'show has no flag --banana; see heaptrace show --help' show a --banana
    assert_usage_error 'show has no flag -x; see heaptrace show --help' show a -x
    assert_usage_error 'a command must come before --top; see heaptrace --help' --top 3 show
    assert_refused 'no command given'
    assert_refused 'to record a program use heaptrace run' ./server
}

@test "a missing, needless or bad value names its flag" {
    assert_usage_error '--top needs a value: --top N' show a --top
    assert_usage_error '--output needs a value: --output FILE' show a --output=
    assert_usage_error '--quiet takes no value' show a --quiet=no
    assert_usage_error '--top: "-1" is not a whole number from 0 to 2^64 - 1' show a --top -1
    assert_usage_error '--limit: "1Q" is not a size; write it like 4096, 0x1000, 64K or 1.5M' show a --limit 1Q
    assert_usage_error '--view: "ma" is not one of list|map|table' show a --view ma
    run -2 cli show a --policy luck
    assert_contains "$output" 'heaptrace: --policy: "luck"'
}

@test "too few or too many operands show the usage" {
    assert_usage_error 'show needs OLD; usage: heaptrace show [options] OLD [NEW]' show
    assert_usage_error 'start needs PROGRAM; usage: heaptrace start [options] PROGRAM...' start -q --
    assert_usage_error '"c" is one operand too many; usage: heaptrace show [options] OLD [NEW]' show a b c
}

@test "an error that quotes control codes stays one line of text" {
    assert_usage_error '--view: "\x1b[2J\x0a" is not one of list|map|table' show a --view $'\e[2J\n'
}

@test "the version is the one in the source" {
    assert_equal "$(heaptrace --version)" "heaptrace $(grep -o '[0-9][0-9.]*' "$ROOT/core/base/version.h")"
}

@test "every command has help with examples, however it is asked for" {
    assert_equal "$(commands | xargs)" 'run attach report leaks frag compare size replay dump check diff export watch sim'
    for command in $(commands); do
        run -0 heaptrace "$command" --help
        assert_contains "$output" "Usage: heaptrace $command [options]"
        assert_contains "${output#*Examples:}" "heaptrace $command"
        assert_equal "$(heaptrace help "$command")" "$output"
        assert_equal "$(heaptrace "$command" -h)" "$output"
        assert_equal "$(sed '/^Examples:/q' <<<"$output" | awk 'length > 80')" ''
    done
}

@test "the man page, the completion and the overview know every command and flag" {
    heaptrace help --man | sed 's/\\[&]//g; s/\\-/-/g' >manual
    eval "$(heaptrace help --completion)"
    for command in $(commands); do
        flags=$(heaptrace help "$command" | sed -nE 's/^  (-., |    )(--[a-z-]+).*/\2/p' | xargs)
        assert_equal "$(_heaptrace_words "$command" | xargs)" "$flags"
        assert_equal "$(sed -n "/^.SS heaptrace $command /,/^.EX/p" manual |
            sed -nE 's/.*\\fB(--[a-z-]+).*/\1/p' | xargs) --help" "$flags"
        grep -q "^| \`${command}[ \`]" "$ROOT/docs/commands.md"
    done
}

@test "groff reads the man page without a warning" {
    needs groff
    heaptrace help --man >heaptrace.1
    run -0 groff -man -ww -z heaptrace.1
    assert_equal "$output" ''
}

@test "bash completes commands, flags, choices and programs" {
    assert_equal "$(offers s)" 'show start'
    assert_equal "$(offers help fl)" 'flood'
    assert_equal "$(offers show a --hea)" '--heap-size --header'
    assert_equal "$(offers show --view '')" 'list map table'
    assert_equal "$(offers show --view = m)" 'map'
    assert_equal "$(offers show --view =)" 'list map table'
    assert_contains "$(offers start -o x --top = 3 heaptrac)" 'heaptrace'
}

@test "bash is left to complete file names and a program's own arguments" {
    assert_equal "$(offers show -o '')$(offers show '')$(offers start ls --)$(offers start ./)" ''
}

@test "a closed pipe ends the work quietly, also where SIGPIPE is ignored" {
    for action in - ''; do
        run bash -c 'trap "$1" PIPE; timeout 20 "$0" flood | head -1; echo "${PIPESTATUS[0]}"' \
            "$BATS_FILE_TMPDIR/cli" "$action"
        assert_equal "$output" $'more\n141'
    done
}

@test "a program that we start inherits the signals and closed streams that we did" {
    show='grep -E "^Sig(Ign|Blk)" /proc/self/status; test -e /proc/self/fd/0 || echo closed'
    for action in - ''; do
        assert_equal "$(trap -- "$action" PIPE && cli become sh -c "$show" <&-)" \
            "$(trap -- "$action" PIPE && sh -c "$show" <&-)"
    done
}

@test "a failed write to standard output is an error" {
    run -2 bash -c 'heaptrace --help >/dev/full'
    assert_equal "$output" 'heaptrace: standard output: No space left on device; the output is incomplete'
    run -2 bash -c '"$0" flood >/dev/full' "$BATS_FILE_TMPDIR/cli"
    assert_contains "$output" 'the output is incomplete'
    run -2 bash -c 'heaptrace --version >&-'
    assert_contains "$output" 'standard output: Bad file descriptor'
}

@test "a child gets its words and streams as given, and its status comes back" {
    run -7 --separate-stderr cli child sh -c 'cat; echo "$0"; echo other >&2; exit 7' '$(x); y' <<<unread
    assert_equal "$stderr|$output" '$(x); y|other'
    run -137 cli child sh -c 'kill -9 $$'
    run -3 bash -c 'trap "" CHLD; exec "$0" child sh -c "exit 3"' "$BATS_FILE_TMPDIR/cli"
    assert_usage_error 'No such file or directory' child no-such-program
}
