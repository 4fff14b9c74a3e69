#!/usr/bin/env bats
load ../helpers/common

# fenced LANGUAGE N: the Nth block of that language in the manual.
fenced() {
    awk -v fence='```'"$1" -v wanted="$2" '$0 == "```" { inside = 0 } inside; $0 == fence { inside = ++seen == wanted }' \
        "$ROOT/docs/library.md"
}

# check_examples COMPILER FLAG...: each example of the manual prints what the manual says.
check_examples() {
    local number
    for number in 1 2; do
        fenced c "$number" >example.c
        "$@" -Wall -Wextra -Werror -I"$ROOT/core/include" example.c -L"$BUILD" -lheaptrace-core -pthread -o example
        diff <(./example) <(fenced text "$number")
    done
}

@test "the manual's examples compile and run as C" {
    check_examples "${CC:-cc}"
}

@test "the manual's examples compile and run as C++" {
    needs "${CXX:-c++}"
    check_examples "${CXX:-c++}" -x c++
}

@test "the heap refuses a bad ID, size or index, and changes nothing" {
    build_unit address library
    ./library refusals
}

@test "the heap trims, merges and follows the policy that is set" {
    build_unit address library
    ./library policies
}

@test "the log of 16 threads, replayed on one, gives the same text and leaks nothing" {
    build_unit address library
    ./library history
}

@test "16 threads on one heap do not race" {
    build_unit thread library
    ./library history
}

@test "a full arena gives NULL, and a double or foreign free changes nothing" {
    build_unit address arena
    ./arena refusals
}

@test "an arena holds as many holes as it can be cut into" {
    build_unit address arena
    ./arena holes
}

@test "four processes, one per policy, never overlap and free each other's blocks" {
    build_unit address arena
    ./arena share
}

@test "a process killed amid a call neither hangs the arena nor damages it" {
    build_unit address arena
    timeout 120 ./arena deaths
}
