#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016,SC2034
# Programs that allocate under a lock, or leave or enter a hook by a signal.
load ../helpers/hazards
load ../helpers/stacks

@test "threads allocate while the loader's lock or their own is held" {
    hazard loader-lock
    assert_harmless ./loader-lock
    assert_planted 3001="$MANY" 3002="$MANY" 3003=2
    assert_exact
}

@test "a hook is no cancellation point" {
    hazard cancel
    assert_harmless ./cancel
    assert_planted 3001=$((3 * MANY)) 3002=3
    assert_exact
}

@test "a jump out of the allocator loses no later call" {
    hazard_library safe-allocator
    hazard jump "${LINK[@]}"
    assert_harmless ./jump inside
    assert_planted 3009=0 37="$MANY" 39="$MANY"
}

@test "a jump out of a hook at any moment hangs nothing, and later calls are recorded or counted" {
    needs jq
    hazard_library safe-allocator
    hazard jump "${LINK[@]}"
    for _ in $(seq "$(rounds 2 5)"); do
        assert_harmless ./jump timer
        [[ $(planted 37 39) == "$MANY/$MANY $MANY/$MANY" ]] || assert_equal "$(summary .complete)" false
    done
}

@test "a jump out of a hook that is storing a new stack leaves later stacks right" {
    hazard_library safe-allocator
    hazard jump "${LINK[@]}"
    for _ in $(seq "$(rounds 1 3)"); do
        assert_harmless ./jump stacks
        assert_planted 41=1000 37="$MANY" 39="$MANY"
        # Its frames: plant's, plant_along's at the end of the path, then one for each bit of the path, highest first.
        stacks 2>/dev/null | awk '$1 == 41 {
            if (!paths) zero = $6
            for (bit = path = 0; bit < 24; bit++) path = 2 * path + ($(6 + bit) != zero)
            wrong += path != paths++ || $3 != "entry"
        } END { exit wrong || paths != 1000 }'
    done
}

@test "a signal handler's calls inside a hook are forwarded, and recorded or counted" {
    needs jq
    hazard_library safe-allocator
    hazard reenter "${LINK[@]}"
    for way in inside timer; do
        assert_harmless ./reenter "$way"
        assert_planted 37=$((4 * MANY))
        IFS=/ read -r made ended < <(planted 39)
        unrecorded=$(summary .unrecorded)
        assert_equal $((made + ended + unrecorded)) $((2 * $(<handled)))
        assert_equal "$(summary '[.complete == (.unrecorded == 0), .unknown_frees]')" '[true,0]'
    done
}

@test "a signal handler that forks amid a hook gives each process its own calls" {
    hazard_library safe-allocator
    hazard handlers "${LINK[@]}"
    assert_harmless ./handlers fork
    assert_planted 37=1000 39=100 41=0
    assert_exact
    assert_equal "$(for TRACE in trace.*.htr; do planted 37 39 41; done | uniq -c | xargs)" '30 0/0 100/100 1000/1000'
}

@test "a signal handler that exits amid a hook hangs nothing, and later calls are recorded or counted" {
    needs jq
    hazard_library safe-allocator
    hazard handlers "${LINK[@]}"
    for _ in $(seq "$(rounds 4 10)"); do
        assert_harmless ./handlers exit
        [[ $(planted 39) == 100/100 ]] || assert_equal "$(summary '.unrecorded >= 200')" true
    done
}

@test "a program's own clock_gettime, fstat and getrlimit are never called" {
    hazard own-clock
    assert_harmless ./own-clock
    assert_planted 3001="$MANY" 3002=1
    assert_exact
}
