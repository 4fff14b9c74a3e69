# shellcheck shell=bash
# For the tests of report, check, diff and export.
load "${BASH_SOURCE[0]%/*}/common"

# record_sites NAME [FLAG...]: builds tests/programs/sites/NAME and records it.
record_sites() {
    build_program "sites/$1" "${@:2}"
    record "./$1" >/dev/null
}

# build_greeter -O0|-O2 [LINK FLAG...]: links ./greeter. It is slow to compile, so only the link is made each time.
build_greeter() {
    build_program sites/greeter "$1" -c
    mv greeter greeter.o
    "${CXX:-c++}" -pthread greeter.o -o greeter "${@:2}"
}

# line_of FILE NAME: the line of tests/programs/sites/FILE that ends with the comment NAME.
line_of() {
    grep -nE "/[*/] $2( \*/)?\$" "$ROOT/tests/programs/sites/$1" | cut -d: -f1
}

# without_binutils ARGUMENT...: heaptrace, with no other program to be found.
without_binutils() {
    PATH=/nonexistent "$BUILD/heaptrace" "$@"
}
