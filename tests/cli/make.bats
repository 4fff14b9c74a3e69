#!/usr/bin/env bats
# The first minute: make, make help and make demo. And the check of the layers.
load ../helpers/sites

@test "make is quiet, unless V=1" {
    local object=$PWD/obj/core/calls/call.o
    assert_equal "$(make --no-print-directory -C "$ROOT" BUILD="$PWD" "$object" 2>&1)" ''
    rm "$object"
    assert_contains "$(make -C "$ROOT" BUILD="$PWD" V=1 "$object")" '-c core/calls/call.c'
}

@test "make help lists targets that exist" {
    run -0 make -s -C "$ROOT" help
    assert_contains "$output" 'make demo'
    assert_contains "$output" 'make test '
    while read -r _ target _; do
        grep -qE "^$target:" "$ROOT"/Makefile "$ROOT"/{tools,tests}/*.mk
    done <<<"$output"
}

@test "make demo names the line of a leak" {
    run -0 make --no-print-directory -C "$ROOT" BUILD="$BUILD" demo
    assert_contains "$output" "describe_error (server.c:$(grep -n 'malloc(MESSAGE' "$ROOT/docs/examples/server.c" | cut -d: -f1))"
    assert_lacks "$output" fill_cache
    ((${#lines[@]} < 40))
}

@test "an include that points up the layers is refused" {
    mkdir -p core preload tools/{input,output}
    echo '#include "tools/input/trace.h"' >tools/output/down.c
    "$ROOT/tests/lint-layers" .
    echo '#include "tools/output/json.h"' >tools/input/up.c
    echo '#include "preload/queue.h"' >tools/input/across.c
    run -1 "$ROOT/tests/lint-layers" .
    assert_contains "$output" 'tools/input/up.c:1: tools/input must not include tools/output/json.h'
    assert_contains "$output" 'across.c:1'
}
