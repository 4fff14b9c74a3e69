#!/usr/bin/env bats
# Memory is filed by what it is, whatever lies next to it.
load ../helpers/memory

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# assert_areas 'ANONYMOUS STACK DATA' PROGRAM...: in MiB.
assert_areas() {
    local expected anonymous stack data
    read -ra expected <<<"$1"
    run heaptrace run --print none -o trace.htr "${@:2}"
    ((status != 77)) || skip 'the kernel placed the mappings apart'
    read -r anonymous _ stack data < <(memory areas)
    assert_about "$anonymous" "${expected[0]}"
    assert_about "$stack" "${expected[1]}"
    assert_about "$data" "${expected[2]}"
}

@test "a block above a library is not among its variables" {
    build_program memory/neighbours -ldl
    "${CC:-cc}" -shared -fPIC -x c - -o plugin.so <<<'char zeroed[3 << 19]; int one = 1;'
    assert_areas '16 0 2' ./neighbours library ./plugin.so
}

@test "a program's zeroed variables are known as such after its file is gone" {
    "${CC:-cc}" -x c - -o gone <<<'#include <string.h>
        #include <unistd.h>
        char zeroed[5 << 20];
        int main(void) { return unlink("gone") || !memset(zeroed, 1, sizeof zeroed); }'
    assert_areas '0 0 5' ./gone
}

@test "a block above a mapped file, and a mapping of /dev/zero, are no variables" {
    build_program memory/neighbours -ldl
    assert_areas '16 0 0' ./neighbours zero
    assert_areas '16 0 0' ./neighbours file
}

@test "a block above a guard or a stack is no stack" {
    build_program memory/neighbours -ldl
    assert_areas '16 0 0' ./neighbours guard
    assert_areas '16 2 0' ./neighbours stack
}
