# shellcheck shell=bash
load ../helpers/common

# memory kinds|shared|members|areas: of trace.htr, as tests/unit/print_memory.c prints them.
memory() {
    flock "$BUILD/facts.lock" make -s -C "$ROOT" BUILD="$BUILD" "$BUILD/unit/print_memory" &&
        "$BUILD/unit/print_memory" trace.htr "$1"
}

# assert_about KIB MIB: the first is the second, give or take 1 MiB.
assert_about() {
    (($1 > ($2 - 1) * 1024 && $1 < ($2 + 1) * 1024)) || assert_equal "$1 KiB" "$2 MiB"
}
