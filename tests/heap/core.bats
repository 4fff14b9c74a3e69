#!/usr/bin/env bats
load ../helpers/common

@test "the map agrees with an array, and reuses its ids" {
    build_unit address base
    ./base map
}

@test "sizes are read and written as people write them" {
    build_unit address base
    ./base units
}

@test "text is formatted, escaped and cut without the C library" {
    build_unit address base
    ./base text
}

@test "random calls come back from the trace as they were, also while it is written" {
    build_unit address trace
    ./trace
}

@test "the queue serves every request of eight threads once and in order, with no race" {
    build_unit thread queue
    ./queue batched
    ./queue served
}

@test "the queue gets past slots that were abandoned" {
    build_unit thread queue
    ./queue abandoned
}

@test "a queue whose server fails lets every thread go on" {
    build_unit thread queue
    ./queue failing
}
