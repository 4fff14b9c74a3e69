# shellcheck shell=bash disable=SC2034,SC2154
# Loaded by every bats file. Each test runs in an empty folder of its own.
bats_require_minimum_version 1.8.0

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
BUILD=${BUILD:-$ROOT/build}
LIBRARY=$BUILD/libheaptrace.so
FIXTURES=$ROOT/tests/fixtures
SHARED=${TEST_SHARED:-$BATS_RUN_TMPDIR}
PATH=$BUILD:$PATH
unset "${!HEAPTRACE_@}" "${!DEBUGINFOD_@}"

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# missing WHAT: skips the test for want of something that can be installed. tests/run knows such a skip by its words.
missing() {
    skip "$1 is not installed"
}

# needs PROGRAM...: skips the test, saying so, unless they are installed.
needs() {
    local program
    for program; do
        command -v "$program" >/dev/null || missing "$program"
    done
}

# rounds FEW ALL: how often, or for which cases, to repeat something. Only `make test` settles for few.
rounds() {
    if [[ ${TEST_QUICK-} ]]; then echo "$1"; else echo "$2"; fi
}

# await CONDITION...: waits up to a minute for a command to succeed.
await() {
    local deadline=$((SECONDS + 60))
    until "$@"; do
        ((SECONDS < deadline)) || {
            echo "still false: $*" >&2
            return 1
        }
        sleep 0.02
    done
}

has_ended() {
    [[ ! -e /proc/$1 ]] || grep -q '^State:.Z' "/proc/$1/status"
}

# once NAME COMMAND...: runs it in the folder $SHARED/NAME, unless a test of this run has done so.
once() {
    local folder=$SHARED/$1
    [[ -e $folder.done ]] || (
        flock 9
        [[ -e $folder.done ]] || { mkdir -p "$folder" && cd "$folder" && "${@:2}" && : >"$folder.done"; }
    ) 9>"$folder.lock"
}

# build_program PATH [FLAG...]: compiles tests/programs/PATH.c or .cpp to ./NAME, keeping every call.
build_program() {
    local source=$ROOT/tests/programs/$1 name=${1##*/} compile key
    shift
    if [[ -e $source.cpp ]]; then
        needs "${CXX:-c++}"
        compile=("${CXX:-c++}" -std=c++17 "$source.cpp")
    else
        compile=("${CC:-cc}" -D_GNU_SOURCE "$source.c")
    fi
    compile+=(-g -fno-builtin -pthread -I"$ROOT" -o "$name" "$@")
    # With these flags the compiler neither reads nor leaves another file here, so one build serves every test.
    local portable='^( -([cs]|shared|static|rdynamic|pie|no-pie|Wl,--build-id|([DOfl]|I/)[^ ]*))* ?$'
    if [[ " $*" =~ $portable ]]; then
        key=$(cksum <<<"${compile[*]}")
        key=$name-${key% *}
        once "$key" "${compile[@]}" && cp --remove-destination "$SHARED/$key/$name" .
    else
        "${compile[@]}"
    fi
}

# build_in FOLDER TARGET [VARIABLE=VALUE...]: makes FOLDER/TARGET. Two makes in one folder would spoil each other's files.
build_in() {
    once "${1##*/}-${2##*/}" flock "$BUILD/${1##*/}.lock" make -rs -j"$(nproc)" -C "$ROOT" BUILD="$1" "${@:3}" "$1/$2"
}

# build_sanitized address|thread TARGET: builds TARGET, such as heaptrace, under that sanitizer, with
# UBSan beside ASan, and links ./NAME to it. A test that calls this is tagged heavy.
build_sanitized() {
    local flags="-O1 -g -fno-sanitize-recover=all -fsanitize=${1/address/address,undefined}"
    # shellcheck disable=SC2086
    "${CC:-cc}" $flags -x c - -o probe <<<'int main(void) { return 0; }' || missing "the compiler's $1 sanitizer"
    ./probe || skip "the $1 sanitizer does not work on this kernel"
    build_in "$BUILD/$1" "$2" CFLAGS="$flags"
    ln -sf "$BUILD/$1/$2" .
}

# build_unit address|thread NAME: builds tests/unit/NAME.c as ./NAME. Only `make test-all` uses the sanitizer.
build_unit() {
    if [[ ${TEST_SANITIZE-} ]]; then
        build_sanitized "$1" "unit/$2"
    else
        build_in "$BUILD" "unit/$2"
        ln -sf "$BUILD/unit/$2" .
    fi
}

# unit NAME ARGUMENT...: runs tests/unit/NAME.c, built plainly.
unit() {
    build_in "$BUILD" "unit/$1" && "$BUILD/unit/$1" "${@:2}"
}

# unpacked_root: prints a folder for --sysroot that changes no name. It spares a command the unpacking of the C library's
# debug file, which takes most of a small report's time.
unpacked_root() {
    once unpacked unpack_debug_file
    echo "$SHARED/unpacked"
}

unpack_debug_file() {
    local id file
    id=$(readelf -n "$("${CC:-cc}" -print-file-name=libc.so.6)" | sed -n 's/.*Build ID: //p')
    file=usr/lib/debug/.build-id/${id:0:2}/${id:2}.debug
    [[ ! -e /$file ]] || { mkdir -p "${file%/*}" && objcopy --decompress-debug-sections "/$file" "$file"; }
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

assert_lacks() {
    [[ $1 != *"$2"* ]] || {
        printf 'expected not to find: %s\n                  in: %s\n' "$2" "$1" >&2
        return 1
    }
}

# squeezed TEXT: with each run of spaces as one, so that a test does not depend on column widths.
squeezed() {
    tr -s ' ' <<<"$1"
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
