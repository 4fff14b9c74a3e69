#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# Programs that allocate as they end, or end without warning.
load ../helpers/hazards

# Each thread of cut-short has its counted calls in the trace, and at most the one more that it was in.
assert_counted_calls() {
    heaptrace dump trace.htr >calls.tsv 2>/dev/null
    awk -F '\t' -v counts="$(od -An -v -tu8 counts | xargs)" '
        $4 == "malloc" && $5 > 3000 && $5 < 3005 { worker[$3] = $5 - 3000 }
        $3 in worker { calls[worker[$3]]++ }
        END {
            if (split(counts, counted, " ") != 4) exit 1
            for (n = 1; n <= 4; n++)
                if (calls[n] < counted[n] || calls[n] > counted[n] + 1) {
                    printf "thread %d counted %d calls, the trace has %d\n", n, counted[n], calls[n]
                    exit 1
                }
        }' calls.tsv
    assert_equal "$(summary '[.complete, .unknown_frees]')" '[true,0]'
}

@test "calls from exit handlers and every kind of destructor are recorded" {
    hazard_library outer-library
    hazard late "${LINK[@]}"
    assert_harmless ./late
    assert_planted 3002="$MANY" 3003=10 3004=10 3005=40 3006=10
    assert_exact
    assert_equal "$(summary '[.clean_exit, (.threads | length)]')" '[true,2]'
}

# bats test_tags=one-form
@test "the library has no lazy thread-local storage, and frees nothing of glibc's" {
    needs nm
    run -0 nm -D --undefined-only "$LIBRARY"
    assert_contains "$output" dlsym
    run -1 grep -E '__tls_get_addr|__cxa_thread_atexit|pthread_key_create|freeres' <<<"$output"
}

@test "a program that ends without exit keeps every call" {
    hazard ending
    hazard plain
    for way in _exit quick_exit pthread_exit abort segv kill exec; do
        echo "by $way"
        assert_harmless ./ending "$way"
        assert_planted 3001="$MANY"
        assert_exact
    done
    TRACE=$(echo trace.*.htr) assert_planted 3001=10
}

@test "a killed program is not said to have exited" {
    hazard ending
    assert_harmless ./ending kill
    assert_equal "$(summary .clean_exit)" false
}

@test "the trace says how its process ended, wherever that is known" {
    hazard ending
    hazard plain
    ending_of() {
        run record "$@"
        facts ending
    }
    assert_equal "$(ending_of ./plain)" 'exit 3'
    assert_equal "$(ending_of ./ending _exit)" 'exit 4'
    if [[ $FORM == run ]]; then
        # From outside, this looks like a quick exec of a program that is not traced.
        assert_equal "$(ending_of ./ending quick_exit)" 'unknown 5'
        assert_equal "$(ending_of ./ending exec)" 'exec 0'
        assert_equal "$(ending_of ./ending vfork)" 'signal 9'
    else
        assert_equal "$(ending_of ./ending vfork)" 'unknown 0'
    fi
}

@test "exit while threads still allocate keeps every call that had returned" {
    needs jq
    hazard cut-short
    for microseconds in 0 1000 5000 20000; do
        assert_harmless ./cut-short exit "$microseconds"
        assert_counted_calls
    done
}

@test "a threaded program killed at random moments keeps every call that had returned" {
    needs jq
    hazard cut-short
    RANDOM=5
    for _ in $(seq "$(rounds 10 50)"); do
        microseconds=$((RANDOM % 6000))
        echo "after $microseconds microseconds"
        run -137 record ./cut-short kill "$microseconds"
        assert_counted_calls
    done
}

@test "thousands of threads come and go after plugins with thread-local storage are loaded" {
    hazard_library plugin
    for n in {1..20}; do cp libplugin.so "plugin$n.so"; done
    hazard thread-churn -ldl
    assert_harmless ./thread-churn ./plugin*.so
    assert_planted 3001=10 3002=3000
    assert_exact
    assert_equal "$(summary '.threads | length')" 3002
}
