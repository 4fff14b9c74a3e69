# shellcheck shell=bash
# What the tests of unwinding and of symbols share.

needs_x86_64() {
    [[ $(uname -m) == x86_64 ]] || skip "this needs an x86-64 processor"
}

# stacks [--ends]: the stacks of ./trace.htr, as tests/unit/print_stacks.c prints them.
stacks() {
    unit print_stacks trace.htr "$@"
}

# site SIZE FILTER [FLAG...]: applies a jq filter to the stack that allocated SIZE bytes in all.
site() {
    figure ".sites[] | select(.bytes_allocated == $1) | .stack | $2" report trace.htr --top 0 "${@:3}"
}

# functions SIZE COUNT [FLAG...]: the innermost functions of that stack, on one line.
functions() {
    site "$1" "[.[:$2][].function] | join(\" \")" "${@:3}"
}
