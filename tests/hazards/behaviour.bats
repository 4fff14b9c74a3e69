#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# What a program can observe of the allocator and of itself.
load ../helpers/hazards

@test "odd requests return what the real allocator returns, and leave its errno" {
    hazard edges
    assert_harmless ./edges
    assert_planted 0=4 3001=1 3002=1 3003=2 3004=$((4 * MANY))
    assert_exact
    assert_equal "$(summary .failed)" 9
}

@test "the program sees no thread, child, signal handler or heap block of ours" {
    hazard alone
    assert_harmless ./alone
    assert_contains "$(<traced.out)" $'Threads:\t1'
    assert_planted 3001="$MANY"
}

@test "a program is traced within 32 MiB of address space" {
    hazard plain
    (ulimit -v 32768 && assert_harmless ./plain "$MANY")
    assert_planted 3001="$MANY"
    assert_exact
}

@test "when our memory runs out, only the tracing stops" {
    hazard no-memory
    assert_warns_once memory ./no-memory
    assert_equal "$(summary '[.complete, .allocations > 0, .unknown_frees]')" '[false,true,0]'
}

@test "a program that locks its memory has its limit for itself" {
    hazard locked
    ./locked || skip 'memory cannot be locked here'
    assert_harmless ./locked
    assert_planted 64=40000
    assert_exact
}

@test "a plugin is found by the program's RPATH" {
    hazard_library plugin
    mkdir plugins && mv libplugin.so plugins
    hazard host '-Wl,--enable-new-dtags,-rpath,$ORIGIN/plugins' -ldl
    assert_harmless ./host plain
    assert_planted 301=7 503=6
    assert_exact
}
