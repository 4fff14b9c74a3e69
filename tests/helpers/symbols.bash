# shellcheck shell=bash disable=SC2154
# What the tests of symbols share. Most of them trace programs/stacks/named.c.

record_named() {
    build_program stacks/named -O1 -Wl,--build-id "$@"
    record ./named
}

# line_of MARK [FILE]: the line that has the comment "line of MARK".
line_of() {
    grep -n "line of $1" "$ROOT/tests/programs/stacks/${2:-named.c}" | cut -d: -f1
}

# assert_lines [FLAG...]: the functions, files and lines of named.c are right, with no warning.
assert_lines() {
    assert_equal "$(site 1002 '.[:3][] | .function, (.file | sub(".*/"; "")), .line' "$@" 2>&1 | xargs)" \
        "inlined named.c $(line_of inlined) hidden named.c $(line_of hidden) main named.c $(line_of main)"
}

# assert_unnamed WARNING [FLAG...]: the program's frames have no names, and one warning says why.
assert_unnamed() {
    run --separate-stderr functions 1001 2 "${@:2}"
    [[ $output =~ ^named\+0x[0-9a-f]+\ named\+0x[0-9a-f]+$ ]]
    assert_contains "$stderr" "$1"
    assert_equal "${#stderr_lines[@]}" 1
}

split_debug_info() {
    needs objcopy
    objcopy --only-keep-debug named named.debug
    objcopy --strip-all --add-gnu-debuglink=named.debug named
}

build_id() {
    readelf -n "$1" | sed -n 's/.*Build ID: //p'
}

# places SIZE COUNT [FLAG...]: the innermost locations of that stack as FUNCTION FILE:LINE, and any warnings.
places() {
    site "$1" "[.[:$2][] | \"\\(.function) \\(.file // \"\" | sub(\".*/\"; \"\")):\\(.line // \"\")\"] | join(\", \")" "${@:3}" 2>&1
}
