#!/usr/bin/env bats
# Lines: a frame gets the right file, line and inlined functions from any DWARF, or none.
# shellcheck disable=SC2154
load ../helpers/common
load ../helpers/stacks
load ../helpers/symbols

PROGRAMS=$ROOT/tests/programs/stacks

# assert_as_llvm FILE: wherever we give lines they are llvm-symbolizer's, and we give 99% of those that it does.
assert_as_llvm() {
    needs llvm-symbolizer
    unit print_lines "$1" >ours
    cut -d' ' -f1 ours | llvm-symbolizer --output-style=JSON --no-demangle --obj="$1" | jq -r '
        def place: if .Line > 0 then "\(.FileName):\(.Line)" else ":0" end;
        [.Address, (.Symbol[:-1][] | .FunctionName, place), (.Symbol[-1] | place)] | join(" ")' >theirs
    paste ours theirs | awk -F'\t' '
        $1 == $2 { same += $1 !~ /^[^ ]* :0$/; next }
        $1 ~ /^[^ ]*( [^ ]*)? :0( |$)/ { lost++; next }
        { print; wrong++ }
        END { print same, "same,", lost + 0, "lost"; exit wrong || same < 20 || lost > same / 100 }'
}

# assert_no_lines WARNING: named.c's functions have names alone, and one warning says why.
assert_no_lines() {
    run --separate-stderr site 1002 '.[:2] | map([.function, .line])'
    assert_equal "$output" '[["hidden",null],["main",null]]'
    assert_contains "$stderr" "$1"
    assert_equal "${#stderr_lines[@]}" 1
}

# assert_twins_right FIRST SECOND [certain]: the folded function has the line that goes with the name that it
# is given or, unless it must be certain, none.
assert_twins_right() {
    local place
    record ./twins
    place=$(figure '.sites[].stack[0] | "\(.function) \(.line)"' report trace.htr | uniq)
    [[ $place == "$1 $(line_of first twins.c)" || $place == "$2 $(line_of second twins.c)" ||
        (-z $3 && ($place == "$1 null" || $place == "$2 null")) ]]
}

# bats test_tags=heavy
@test "every address of C++ built by gcc has the lines that llvm-symbolizer finds" {
    local flags
    for flags in -O0 "-O2 -gdwarf-2" "-O2 -gdwarf-4 -gsplit-dwarf" "-O2 -gsplit-dwarf -fdebug-types-section" \
        "-O2 -flto -gdwarf64"; do
        # shellcheck disable=SC2086
        build_program stacks/containers $flags
        assert_as_llvm containers
    done
}

# bats test_tags=heavy
@test "every address of C++ built by clang has the lines that llvm-symbolizer finds" {
    needs clang++
    local flag
    for flag in -gdwarf-5 -gsplit-dwarf -gline-tables-only; do
        CXX=clang++ build_program stacks/containers -O2 $flag
        assert_as_llvm containers
    done
}

@test "files for 32-bit and big-endian processors have their lines" {
    needs clang ld.lld
    local target
    for target in thumbv7m-none-eabi aarch64_be-linux-gnu; do
        clang --target=$target -g -O2 -nostdlib -static -fuse-ld=lld "$PROGRAMS/freestanding.c" -o firmware
        assert_as_llvm firmware
    done
}

@test "a header's lines are in the header, also with compressed debug sections" {
    local flag
    for flag in -gz=none -gz=zlib -gz=zlib-gnu; do
        build_program stacks/included -O0 "$flag"
        record ./included
        assert_equal "$(site 1001 '.[:2][].file' | xargs)" "$PROGRAMS/included.h $PROGRAMS/included.c"
    done
}

@test "a unit that does not say where its code lies has its lines" {
    record_named -gdwarf-2 -gstrict-dwarf -ffunction-sections
    assert_equal "$(places 1001 1)" "exported named.c:$(line_of exported)"
}

@test "sections compressed with zstd are read if that is installed, and else one warning says so" {
    needs objcopy zstd
    record_named
    objcopy --compress-debug-sections=zstd named || missing 'an objcopy that compresses with zstd'
    assert_lines
    run -0 --separate-stderr env PATH="$BUILD" heaptrace report trace.htr
    assert_contains "$stderr" "named: .debug_info is damaged, or is compressed with zstd"
}

@test "split DWARF is found where it was built, under --sysroot, and beside the program" {
    local version
    for version in 4 5; do
        record_named -gdwarf-$version -gsplit-dwarf
        assert_lines
        mkdir -p "root$PWD"
        mv named*.dwo "root$PWD"
        assert_lines --sysroot root
        mkdir "moved$version"
        mv named "root$PWD"/*.dwo "moved$version"
        record "moved$version/named"
        assert_lines
    done
}

# bats test_tags=heavy
@test "split DWARF is found in a package" {
    needs dwp llvm-dwp clang
    record_named -gdwarf-4 -gsplit-dwarf "$PROGRAMS/dropped.c"
    dwp -o named.dwp ./*.dwo
    rm ./*.dwo
    assert_lines
    clang -c -g -O1 -gdwarf-5 -gsplit-dwarf "$PROGRAMS/dropped.c" "$PROGRAMS/named.c"
    clang dropped.o named.o -o named
    llvm-dwp -o named.dwp dropped.dwo named.dwo
    rm ./*.dwo
    record ./named
    assert_lines
}

@test "split DWARF that is missing or from another build gives no lines, and one warning" {
    local version
    for version in 4 5; do
        build_program stacks/named -O1 -gdwarf-$version -gsplit-dwarf -DCHANGED
        mv named*.dwo other
        record_named -gdwarf-$version -gsplit-dwarf
        cp other named*.dwo
        assert_no_lines "named.dwo: this part of the debug information is missing or from another build"
        rm named*.dwo
        assert_no_lines "named.dwo: this part"
    done
}

@test "what dwz moved to a shared file is found as debug packages lay it out" {
    needs dwz objcopy readelf
    local flag id shared=/usr/lib/debug/.dwz/heaptrace-test.debug
    mkdir -p "root${shared%/*}"
    for flag in --no-import-optimize --dwarf-5; do
        record_named
        cp named twin
        dwz $flag -m "root$shared" -M $shared named twin
        id=$(build_id named)
        split_debug_info
        install -D named.debug "root/usr/lib/debug/.build-id/${id:0:2}/${id:2}.debug"
        assert_lines --sysroot root
    done
}

@test "a dwz file is found by a relative link, and one from another build is refused with a warning" {
    needs dwz
    mkdir shared
    build_program stacks/included
    cp included twin
    dwz -m other included twin
    record_named
    cp named twin
    dwz -m shared/common -r named twin
    assert_lines
    mv other shared/common
    run --separate-stderr site 1002 '.[0] | [.function, .line]'
    assert_equal "$output" "[\"hidden\",$(line_of hidden)]"
    assert_contains "$stderr" "shared/common: this part of the debug information is missing or from another"
}

@test "code that the linker dropped lends its lines to no other" {
    needs ld.gold ld.lld
    local linker sections
    "${CC:-cc}" -c -g -ffunction-sections "$PROGRAMS/dropped.c" -o each.o
    "${CC:-cc}" -c -g "$PROGRAMS/dropped.c" -o together.o
    "${CC:-cc}" -c -g -O1 -fno-builtin "$PROGRAMS/named.c" -o named.o
    "${CC:-cc}" -c -O1 -fno-builtin "$PROGRAMS/named.c" -o bare.o
    for linker in bfd gold lld; do
        for sections in each together; do
            "${CC:-cc}" -fuse-ld=$linker -Wl,--gc-sections $sections.o named.o -o named
            record ./named
            assert_lines
            "${CC:-cc}" -fuse-ld=$linker -Wl,--gc-sections $sections.o bare.o -o named
            record ./named
            assert_equal "$(places 1002 2)" "hidden :, main :"
        done
    done
}

# bats test_tags=heavy
@test "functions that the linker folded never have one's name and the other's line" {
    needs ld.gold ld.lld
    local linker names first second
    for names in "alpha omega" "omega alpha"; do
        read -r first second <<<"$names"
        local flags=(-O1 -fno-builtin -ffunction-sections -DFIRST="$first" -DSECOND="$second")
        "${CC:-cc}" -c -g "${flags[@]}" "$PROGRAMS/twins.c" -o both.o
        "${CC:-cc}" -c -g "${flags[@]}" -DPART=1 "$PROGRAMS/twins.c" -o one.o
        "${CC:-cc}" -c -g "${flags[@]}" -DPART=2 "$PROGRAMS/twins.c" -o two.o
        "${CC:-cc}" -c "${flags[@]}" -DPART=2 "$PROGRAMS/twins.c" -o bare.o
        for linker in gold lld; do
            "${CC:-cc}" -fuse-ld=$linker -Wl,--icf=all both.o -o twins
            assert_twins_right "$first" "$second" "$([[ $linker == lld && $first != alpha ]] || echo certain)"
            "${CC:-cc}" -fuse-ld=$linker -Wl,--icf=all one.o two.o -o twins
            assert_twins_right "$first" "$second"
            "${CC:-cc}" -fuse-ld=$linker -Wl,--icf=all one.o bare.o -o twins
            assert_twins_right "$first" "$second"
        done
    done
}

@test "folded C++ functions are not taken for the variants of one constructor" {
    needs ld.lld c++filt "${CXX:-c++}"
    "${CXX:-c++}" -x c++ -g -O1 -fno-builtin -ffunction-sections -DFIRST=makeC2 -DSECOND=makeC1 \
        -fuse-ld=lld -Wl,--icf=all "$PROGRAMS/twins.c" -o twins
    assert_twins_right "makeC2(unsigned long)" "makeC1(unsigned long)"
}
