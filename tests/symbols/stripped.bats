#!/usr/bin/env bats
# Where the names of a stripped, rebuilt or missing file come from.
# shellcheck disable=SC2154
load ../helpers/common
load ../helpers/stacks
load ../helpers/symbols

# Leaves a stripped ./named, its trace and ./full, which is the program as it was built.
record_stripped() {
    needs strip readelf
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
