#!/usr/bin/env bats
# Where the names of a stripped, rebuilt or missing file come from.
# shellcheck disable=SC2154
load ../helpers/common
load ../helpers/stacks
load ../helpers/symbols

# Leaves a stripped ./named, its trace and ./full, which is the program as it was built.
record_stripped() {
    needs strip readelf
    mkdir home
    export HOME=$PWD/home
    unset XDG_CACHE_HOME
    record_named
    cp named full
    strip named
}

# Makes a folder that debuginfod-find can take for a server.
serve_debug_file() {
    needs debuginfod-find
    install -D full "server/buildid/$(build_id full)/debuginfo"
}

@test "names come from MiniDebugInfo, and without xz one warning says so" {
    needs objcopy xz
    record_stripped
    objcopy --only-keep-debug --strip-debug full names
    xz names
    objcopy --add-section .gnu_debugdata=names.xz named
    assert_equal "$(functions 1002 2 2>&1)" "hidden main"
    run -0 --separate-stderr env PATH="$BUILD" heaptrace report trace.htr
    assert_contains "$stderr" "named: .gnu_debugdata is damaged, or xz is not installed"
}

@test "a debug file is found in each place where debuginfod keeps its cache" {
    record_stripped
    local file
    file=$(build_id full)/debuginfo
    install -D full "home/.cache/debuginfod_client/$file"
    assert_lines
    mv home/.cache caches
    XDG_CACHE_HOME=$PWD/caches assert_lines
    DEBUGINFOD_CACHE_PATH=$PWD/caches/debuginfod_client assert_lines
    mv caches/debuginfod_client home/.debuginfod_client_cache
    assert_lines
    build_program stacks/included -Wl,--build-id
    mv included "home/.debuginfod_client_cache/$file"
    assert_contains "$(functions 1002 1)" "named+0x"
}

@test "with DEBUGINFOD_URLS a debug file is fetched, even if the program is gone" {
    record_stripped
    serve_debug_file
    rm named
    DEBUGINFOD_URLS=file://$PWD/server assert_lines
}

@test "nothing is fetched without DEBUGINFOD_URLS, nor while recording" {
    record_stripped
    install -D /dev/stdin bin/debuginfod-find <<<$'#!/bin/sh\necho "$@" >>asked; exit 1'
    PATH=$PWD/bin:$PATH
    heaptrace report trace.htr --json
    DEBUGINFOD_URLS='' heaptrace report trace.htr --json
    DEBUGINFOD_URLS=file://$PWD/server heaptrace run -o other.htr ./named
    [[ ! -e asked ]]
    DEBUGINFOD_URLS=file://$PWD/server heaptrace report trace.htr --json
    assert_equal "$(grep -c "^debuginfo $(build_id full)$" asked)" 1
}

@test "every command uses the names that the trace kept of a rebuilt program" {
    build_program stacks/named -O1 -Wl,--build-id
    heaptrace run --print none -o trace.htr ./named
    build_program stacks/named -O1 -Wl,--build-id -DCHANGED
    local command
    for command in report "report --json" "report --html -" "check --max-leaked 0" "export --format folded" \
        "export --format massif" watch "dump --frames 1" "replay --heap-size 1500"; do
        # shellcheck disable=SC2086
        run --separate-stderr heaptrace $command trace.htr
        assert_contains "$command: $output" hidden
        assert_contains "$stderr" "named: rebuilt since it was traced (its build ID differs); using the function names"
    done
}

@test "a program that was stripped after the run keeps its names" {
    needs strip
    build_program stacks/named -O1 -Wl,--build-id
    heaptrace run --print none -o trace.htr ./named
    strip named
    assert_equal "$(functions 1002 2 2>&1)" "hidden main"
}

@test "a stripped program with a site gets one hint, and following it gives the names" {
    needs objcopy
    record_stripped
    run -0 heaptrace report trace.htr
    assert_equal "$(grep -c 'is stripped' <<<"$output")" 1
    assert_contains "$output" "named is stripped"
    assert_contains "$output" "give --sysroot a folder that has an unstripped copy"
    install -D full copies/named
    assert_lines --sysroot copies
    objcopy --add-gnu-debuglink=copies/named named
    assert_contains "$(heaptrace report trace.htr)" "put its debug file, named, beside it"
    install -D full .debug/named
    run -0 heaptrace report trace.htr
    assert_contains "$output" "inlined (named.c:"
    [[ $output != *stripped* ]]
}

@test "the hint for a distribution's file speaks of debuginfod, and of what that still needs" {
    record_stripped
    install -D named root/usr/games/named
    printf '%s\n' '= Start' '@ /usr/games/named:[0x10] + 0x1000 0x10' >calls.mtrace
    run -0 heaptrace report calls.mtrace --sysroot root
    assert_contains "$output" "or set DEBUGINFOD_URLS"
    run -0 env PATH="$BUILD" DEBUGINFOD_URLS="file://$PWD/server" heaptrace report calls.mtrace --sysroot root
    assert_contains "$output" "or install debuginfod-find"
}

@test "a stripped module that only calls the sites gets no hint" {
    build_program stacks/host -s
    build_program stacks/plugin -shared -fPIC
    record ./host ./plugin
    run -0 heaptrace report trace.htr --sort live --top 1 --skip 'ld-*.so'
    assert_contains "$output" "host+0x"
    [[ $output != *stripped* ]]
}
