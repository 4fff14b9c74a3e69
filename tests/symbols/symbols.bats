#!/usr/bin/env bats
# Symbols: a frame gets the right name or module+offset, never a wrong name.
# shellcheck disable=SC2154
load ../helpers/common
load ../helpers/stacks

record_named() {
    build_program stacks/named -O1 -Wl,--build-id "$@"
    record ./named
}

line_of() {
    grep -n "line of $1" "$ROOT/tests/programs/stacks/named.c" | cut -d: -f1
}

# assert_lines [FLAG...]: the functions, files and lines of named.c are right, with no warning.
assert_lines() {
    needs addr2line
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

@test "frames have functions, files, lines and inlined frames, PIE or not" {
    record_named -fPIE -pie
    assert_lines
    record_named -fno-PIE -no-pie
    assert_lines
}

@test "a program built by clang and linked by lld has the same names" {
    needs clang ld.lld
    CC=clang record_named -fuse-ld=lld
    assert_lines
}

@test "a header's lines are in the header, also with compressed debug sections" {
    needs addr2line
    local flag
    for flag in -gz=none -gz=zlib; do
        build_program stacks/included -O0 "$flag"
        record ./included
        assert_equal "$(site 1001 '.[:2][].file' | xargs)" \
            "$ROOT/tests/programs/stacks/included.h $ROOT/tests/programs/stacks/included.c"
    done
}

@test "code that clang inlined in pieces keeps its callers" {
    needs clang++ llvm-addr2line
    CXX=clang++ build_program stacks/containers -O2
    record ./containers
    assert_contains "$(site 32 '[.[].function] | join(" ")')" ") fill(int) main "
}

@test "a function of glibc goes by its public name" {
    record_named
    assert_equal "$(functions 18 2)" "strdup main"
}

@test "C++ names are demangled, and an inlined function keeps its own" {
    needs addr2line c++filt
    build_program stacks/mangled -O2
    record ./mangled
    assert_equal "$(functions 1001 3)" "inlined shop::Shelf<char>::stock(int) main"
}

@test "Rust names are demangled" {
    needs c++filt
    build_program stacks/rust_names
    record ./rust_names
    assert_equal "$(functions 1001 3)" "shop::shelf::stock shop::till::open main"
}

@test "without binutils there are function names, and one note on what is missing" {
    build_program stacks/mangled -O0
    record ./mangled
    run -0 --separate-stderr env PATH="$BUILD" heaptrace report trace.htr --json
    assert_contains "$output" '"_ZN4shop5ShelfIcE5stockEi"'
    assert_contains "$stderr" "install binutils"
    assert_equal "${#stderr_lines[@]}" 1
}

@test "when addr2line fails there are function names, and one warning" {
    record_named
    mkdir bin
    printf '#!/bin/sh\nexit 1\n' >bin/addr2line
    chmod +x bin/addr2line
    PATH=$PWD/bin:$PATH run -0 --separate-stderr functions 1002 2
    assert_equal "$output" "hidden main"
    assert_contains "$stderr" "addr2line: it stopped answering"
    assert_equal "${#stderr_lines[@]}" 1
}

@test "an address outside every symbol is module+offset, not its neighbour's name" {
    record_named -s -rdynamic
    assert_equal "$(functions 1001 2 2>&1)" "exported main"
    [[ $(functions 1002 2) =~ ^named\+0x[0-9a-f]+\ main$ ]]
}

@test "a split debug file is found by its link" {
    record_named
    split_debug_info
    assert_lines
    mkdir .debug
    mv named.debug .debug
    assert_lines
}

@test "a split debug file is found by build ID, even without the program" {
    needs readelf
    record_named
    split_debug_info
    local id
    id=$(readelf -n named | sed -n 's/.*Build ID: //p')
    install -D named.debug "root/usr/lib/debug/.build-id/${id:0:2}/${id:2}.debug"
    rm named named.debug
    assert_lines --sysroot root
}

@test "the debug file of another build is not used, with or without a build ID" {
    local style
    for style in sha1 none; do
        build_program stacks/named -O1 -Wl,--build-id=$style -DCHANGED
        mv named other
        build_program stacks/named -O1 -Wl,--build-id=$style
        split_debug_info
        record ./named
        assert_lines
        objcopy --only-keep-debug other named.debug
        assert_contains "$(functions 1001 1)" "named+0x"
    done
}

@test "a rebuilt program gets one warning and no names, with or without a build ID" {
    local style
    for style in sha1 none; do
        record_named -Wl,--build-id=$style
        build_program stacks/named -O1 -Wl,--build-id=$style -DCHANGED
        touch -d '1 minute' named
        assert_unnamed "named: rebuilt"
    done
}

@test "a missing or damaged program gets one warning and no names" {
    record_named
    rm named
    assert_unnamed "named: No such file"
    mkfifo named
    assert_unnamed "named: not an ELF file"
}

@test "a --sysroot that is no folder is refused" {
    assert_refused '--sysroot: nowhere: No such file' report --sysroot nowhere "$FIXTURES/inputs/classic.rep"
    assert_refused 'is not a folder' report --sysroot "$LIBRARY" "$FIXTURES/inputs/classic.rep"
}

@test "--sysroot finds the files of another machine" {
    record_named
    install -D named "root$(pwd -P)/named"
    rm named
    assert_lines --sysroot root
    mv "root$(pwd -P)/named" root
    assert_lines --sysroot root
}

@test "a program started through the loader, from a path with odd characters, has its names" {
    needs readelf
    build_program stacks/named -O1
    mv named '@-odd name'
    record "$(readelf -l './@-odd name' | sed -n 's/.*interpreter: \(.*\)]/\1/p')" './@-odd name'
    assert_lines
}

@test "damaged ELF files are read within their bounds" {
    needs objcopy
    build_unit address elf
    build_program stacks/included -O0
    objcopy --only-keep-debug included plain
    objcopy --compress-debug-sections=zlib plain packed
    ./elf plain
    ./elf packed
}
