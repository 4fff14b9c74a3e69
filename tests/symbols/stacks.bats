#!/usr/bin/env bats
# Unwinding: the recorded stack is the real one, or says that it is cut.
load ../helpers/common
load ../helpers/stacks

# The stacks of ./trace.htr are those that the program printed into ./witnessed, and are whole.
assert_stacks_as_witnessed() {
    stacks | awk '$1 > 100000 && $1 < 110000 { if ($3 != "entry") print $3; $2 = $3 = $4 = ""; $0 = $0; $1 = $1; print }' >recorded
    (($(wc -l <witnessed) > 10))
    diff witnessed recorded
}

# compare_with_backtrace PROGRAM FLAG...
compare_with_backtrace() {
    build_program "stacks/$1" "${@:2}"
    record "./$1" >witnessed
    assert_stacks_as_witnessed
}

# compare_builds PROGRAM
compare_builds() {
    local level
    for level in -O0 -O2; do
        compare_with_backtrace "$1" "$level" -fPIE -pie
        compare_with_backtrace "$1" "$level" -fno-PIE -no-pie
    done
}

# shape_of PLACE: how the stacks of `strange PLACE` end, and how many frames they have.
shape_of() {
    build_program stacks/strange -O0
    record ./strange "$1"
    stacks | awk '$1 == 12345 { print $3, NF - 3 }' | uniq -c | xargs
}

assert_plugins_told_apart() {
    build_program stacks/host
    build_program stacks/plugin -shared -fPIC -fomit-frame-pointer -DNAME=odd -DLOCALS=200
    mv plugin a.so
    build_program stacks/plugin -shared -fPIC -fomit-frame-pointer -DNAME=even -DLOCALS=900
    mv plugin b.so
    record ./host ./a.so ./b.so ./a.so ./b.so ./a.so >places
    (($(uniq places | wc -l) < 5)) # at least one took the place of the last
    local totals='[.sites[] | select(.stack[1].function == "plugin_allocate" and .stack[2].function == "main")]
        | group_by(.stack[0].function)[] | .[0].stack[0].function, .[0].stack[0].module, (map(.live_bytes) | add)'
    assert_equal "$(figure "$totals" report trace.htr --top 0 | xargs)" \
        "even $(pwd -P)/b.so $((1002 + 1004)) odd $(pwd -P)/a.so $((1001 + 1003 + 1005))"
}

@test "frames equal backtrace()'s in C built by gcc" {
    needs gcc
    CC=gcc compare_builds shapes
}

@test "frames equal backtrace()'s in C built by clang" {
    needs clang
    CC=clang compare_builds shapes
}

@test "frames equal backtrace()'s in C++ built by gcc" {
    CXX=g++ compare_builds objects
}

# bats test_tags=heavy
@test "frames equal backtrace()'s in C++ built by clang" {
    CXX=clang++ compare_builds objects
}

@test "frames equal backtrace()'s in a program linked by lld" {
    needs ld.lld
    compare_with_backtrace shapes -O2 -fuse-ld=lld
}

@test "a signal at any instruction of the PLT, lazy binding or the vDSO has a whole stack" {
    needs_x86_64
    compare_with_backtrace stepped -O2 -Wl,-z,lazy
}

@test "racing threads get backtrace()'s frames, each stored once, at any depth limit" {
    build_unit address stacks
    ./stacks 1
    ./stacks 7
    ./stacks 128
    ./stacks 1024
}

@test "the smallest thread stack has room for the deepest capture" {
    assert_equal "$(shape_of smallest-stack)" "2 limited 128"
    assert_equal "$(HEAPTRACE_STACKS=1024 shape_of smallest-stack)" "2 entry 205"
}

@test "a fiber's stack ends at the fiber's start" {
    needs_x86_64
    assert_equal "$(shape_of fiber)" "2 cut 2"
}

@test "a stack is cut, and marked, at generated code" {
    needs_x86_64
    assert_equal "$(shape_of generated)" "2 cut 2"
    assert_contains "$(functions 24690 2)" "allocate 0x"
}

@test "a wrong or unknown unwind rule cuts the stack and reads nothing wild" {
    needs_x86_64
    assert_equal "$(shape_of wrong-size)" "2 cut 2"
    assert_equal "$(shape_of wrong-register)" "2 cut 2"
    assert_equal "$(shape_of unknown-rule)" "2 cut 2"
}

@test "the signal flag on an ordinary function invents no frames" {
    needs_x86_64
    assert_equal "$(shape_of signal-flag-unknown-rule)" "2 cut 2"
    assert_contains "$(shape_of signal-flag)" "2 entry"
    [[ $(functions 24690 4) == "allocate strange+0x"*" among_decoys main" ]]
}

@test "each of 100,000 distinct stacks is stored once" {
    build_program stacks/many -O0
    record ./many 100000
    stacks | awk '$1 == 12345' >all
    assert_equal "$(wc -l <all)" 200000
    assert_equal "$(cut -d' ' -f2 all | sort -u | wc -l)" 100000
    assert_equal "$(cut -d' ' -f3- all | sort -u | wc -l)" 100000
}

@test "stacks survive SIGKILL" {
    build_program stacks/many -O0
    run -137 record ./many 3000 kill
    assert_equal "$(stacks | grep '^12345 [0-9]* entry' | sort -u | wc -l)" 3000
    assert_equal "$(site 24690 '.[18].function' | uniq -c | xargs)" "3000 main"
}

@test "a plugin loaded where another was has its own names and unwind rules" {
    assert_plugins_told_apart
}

@test "reloading one plugin adds no stacks" {
    build_program stacks/host
    build_program stacks/plugin -shared -fPIC -Wl,--build-id
    # shellcheck disable=SC2046
    record ./host $(printf './plugin %.0s' {1..20}) >places
    assert_equal "$(stacks | awk '$1 > 1000 && $1 <= 1020 { print $2 }' | sort -u | wc -l)" "$(sort -u places | wc -l)"
}

# bats test_tags=heavy
@test "99.9% of the stacks of real programs reach the entry or the limit" {
    needs sqlite3 python3 perl jq g++
    g++ -E "$ROOT/tests/workloads/templates.cpp" >templates.ii
    cp "$ROOT"/tests/workloads/{orders.sql,records.py,words.pl,groups.jq} .
    whole() {
        record "$@" >/dev/null
        stacks --ends | awk '{ all += $2 } $1 == "entry" || $1 == "limited" { whole += $2 }
                            END { exit !(all > 1000000 && whole >= 0.999 * all) }'
    }
    whole sqlite3 -batch -init /dev/null :memory: ".read orders.sql"
    PYTHONMALLOC=malloc whole "$(python3 -c 'import sys; print(sys.executable)')" records.py
    whole perl words.pl
    whole jq -n -f groups.jq
    whole "$(g++ -print-prog-name=cc1plus)" -quiet -O1 -fpreprocessed templates.ii -o /dev/null
}

# bats test_tags=heavy
@test "the fallback for older glibc gives the same frames and notices unloading" {
    make -s -j"$(nproc)" -C "$ROOT" BUILD="$BUILD/old-glibc" CFLAGS='-O1 -DHT_OLD_GLIBC' "$BUILD/old-glibc/libheaptrace.so"
    export LIBRARY=$BUILD/old-glibc/libheaptrace.so
    compare_with_backtrace shapes -O2
    assert_plugins_told_apart
}

# bats test_tags=heavy
@test "an aarch64 build traces a program, with stacks, under qemu" {
    needs aarch64-linux-gnu-gcc qemu-aarch64
    local sysroot=/usr/aarch64-linux-gnu
    make -s -j"$(nproc)" -C "$ROOT" BUILD="$BUILD/aarch64" CC=aarch64-linux-gnu-gcc AR=aarch64-linux-gnu-ar \
        CFLAGS=-O1 all
    emulate() {
        qemu-aarch64 -L "$sysroot" -E HEAPTRACE_OUTPUT="$PWD/trace.htr" -E LD_PRELOAD="$BUILD/aarch64/libheaptrace.so" "$@"
    }
    CC=aarch64-linux-gnu-gcc build_program stacks/shapes -O2
    emulate ./shapes >witnessed
    assert_stacks_as_witnessed

    CC=aarch64-linux-gnu-gcc build_program stacks/named -O2
    emulate ./named
    assert_equal "$(functions 1001 2 --sysroot "$sysroot")" "exported main"
    assert_equal "$(functions 18 2 --sysroot "$sysroot")" "strdup main"
}
