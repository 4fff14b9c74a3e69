#!/usr/bin/env bats
# Symbols: a frame gets the right name or module+offset, never a wrong name.
# shellcheck disable=SC2154
load ../helpers/common
load ../helpers/stacks
load ../helpers/symbols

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

@test "a function with several names goes by the public one, and keeps its lines" {
    build_program stacks/aliased
    record ./aliased
    assert_equal "$(places 1001 1)" "make aliased.c:$(line_of make aliased.c)"
}

@test "C++ names are demangled, and an inlined function keeps its own" {
    needs c++filt
    build_program stacks/mangled -O2
    record ./mangled
    assert_equal "$(functions 1001 3)" "inlined shop::Shelf<char>::stock(int) main"
}

@test "pprof shows C++ names whole" {
    needs go c++filt
    build_program stacks/mangled -O0
    record ./mangled
    heaptrace export trace.htr --format pprof -o out.pb
    HOME=$PWD run -0 go tool pprof -top -nodefraction=0 out.pb
    assert_contains "$output" " (anonymous namespace)::Clerk::operator()(int)"
    assert_contains "$output" " shop::Shelf<char>::stock(int)"
}

@test "Rust names are demangled" {
    needs c++filt
    build_program stacks/rust_names
    record ./rust_names
    assert_equal "$(functions 1001 3)" "shop::shelf::stock shop::till::open main"
}

@test "without binutils there are lines, and one note that names stay mangled" {
    build_program stacks/mangled -O0
    record ./mangled
    run -0 --separate-stderr env PATH="$BUILD" heaptrace report trace.htr --json
    assert_contains "$output" '"_ZN4shop5ShelfIcE5stockEi"'
    assert_contains "$output" '/mangled.cpp"'
    assert_contains "$stderr" "install binutils"
    assert_equal "${#stderr_lines[@]}" 1
}

@test "when c++filt fails there are mangled names, and one warning" {
    build_program stacks/mangled -O0
    record ./mangled
    install -D /dev/stdin bin/c++filt <<<$'#!/bin/sh\nexit 1'
    PATH=$PWD/bin:$PATH run -0 --separate-stderr functions 1001 3
    assert_equal "$output" "inlined _ZN4shop5ShelfIcE5stockEi main"
    assert_contains "$stderr" "c++filt: it stopped answering"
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
    id=$(build_id named)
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
    assert_unnamed "named: it is not a plain file"
}

@test "a library whose program headers were moved keeps its build ID and its names" {
    build_program stacks/host
    build_program stacks/move_segments
    build_program stacks/plugin -shared -fPIC -Wl,--build-id
    ./move_segments plugin
    record ./host ./plugin
    # Only a build ID can vouch for a file that is newer than the trace.
    touch -d '1 minute' plugin
    assert_equal "$(functions 1001 3 2>&1)" "unnamed plugin_allocate main"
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
    local version
    for version in 4 5; do
        build_program stacks/named -O2 -gdwarf-$version -gsplit-dwarf
        objcopy --only-keep-debug named skeleton
        ./elf skeleton named*.dwo
    done
}
