# shellcheck shell=bash disable=SC2034,SC2154
# Loaded by every bats file. Each test runs in an empty folder of its own.
bats_require_minimum_version 1.7.0

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
BUILD=${BUILD:-$ROOT/build}
LIBRARY=$BUILD/libheaptrace.so
FIXTURES=$ROOT/tests/fixtures
PATH=$BUILD:$PATH
unset "${!HEAPTRACE_@}" "${!DEBUGINFOD_@}"

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# needs PROGRAM...: skips the test, saying so, unless they are installed.
needs() {
    local program
    for program; do
        command -v "$program" >/dev/null || skip "$program is not installed"
    done
}

# build_program PATH [FLAG...]: compiles tests/programs/PATH.c or .cpp to ./NAME, keeping every call.
build_program() {
    local source=$ROOT/tests/programs/$1 name=${1##*/}
    shift
    if [[ -e $source.cpp ]]; then
        needs "${CXX:-c++}"
        "${CXX:-c++}" -std=c++17 -g -fno-builtin -pthread -I"$ROOT" "$source.cpp" -o "$name" "$@"
    else
        "${CC:-cc}" -D_GNU_SOURCE -g -fno-builtin -pthread -I"$ROOT" "$source.c" -o "$name" "$@"
    fi
}

# build_sanitized address|thread TARGET: builds TARGET, such as heaptrace, under that sanitizer, with
# UBSan beside ASan, and links ./NAME to it.
build_sanitized() {
    local flags="-O1 -g -fno-sanitize-recover=all -fsanitize=${1/address/address,undefined}"
    # shellcheck disable=SC2086
    if ! { "${CC:-cc}" $flags -x c - -o probe <<<'int main(void) { return 0; }' && ./probe; }; then
        skip "the compiler's $1 sanitizer does not work here"
    fi
    flock "$BUILD/$1.lock" make -s -j"$(nproc)" -C "$ROOT" BUILD="$BUILD/$1" CFLAGS="$flags" "$BUILD/$1/$2"
    ln -sf "$BUILD/$1/$2" .
}

# build_unit address|thread NAME: builds tests/unit/NAME.c as ./NAME.
build_unit() {
    build_sanitized "$1" "unit/$2"
}

# record PROGRAM...: runs it under the library, leaving ./trace.htr.
record() {
    HEAPTRACE_OUTPUT=$PWD/trace.htr LD_PRELOAD=$LIBRARY "$@"
}

# figure FILTER COMMAND...: applies a jq filter to the command's JSON.
figure() {
    local filter=$1 json
    shift
    json=$(heaptrace "$@" --json) && jq -cr "$filter" <<<"$json"
}

assert_equal() {
    [[ $1 == "$2" ]] || {
        printf 'expected: %s\n  actual: %s\n' "$2" "$1" >&2
        return 1
    }
}

assert_contains() {
    [[ $1 == *"$2"* ]] || {
        printf 'expected to find: %s\n              in: %s\n' "$2" "$1" >&2
        return 1
    }
}

# assert_refused TEXT ARGUMENT...: heaptrace exits with 2 and one line that holds TEXT.
assert_refused() {
    local text=$1
    shift
    run --separate-stderr heaptrace "$@"
    assert_contains "$stderr" "$text"
    assert_equal "${#stderr_lines[@]}" 1
    assert_equal "$status" 2
}
