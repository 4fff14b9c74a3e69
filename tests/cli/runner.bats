#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016
# tests/run itself: what it prints, what it counts, and what it leaves out.
load ../helpers/common

# sample FILE: writes a bats file. Its tests begin with "check", since bats would take them for this file's own.
sample() {
    { echo "load '$ROOT/tests/helpers/common'" && sed 's/^check /@test /; s/^tag /# bats test_tags=/'; } >"$1"
}

# runner [VARIABLE=VALUE...] "$RUN" ARGUMENT...: with nothing of the run that this test is in.
runner() {
    env -i PATH="${PATH//"$BATS_LIBEXEC:"/}" BUILD="$BUILD" TEST_LOGS="$PWD/logs" "$@" 3>&-
}

RUN=$ROOT/tests/run

@test "a file that passes gets one line, and the counts come last" {
    sample good.bats <<<$'check one { echo noise; }\ncheck two { true; }'
    run -0 runner "$RUN" good.bats
    assert_equal "${#lines[@]}" 2
    assert_contains "${lines[0]}" 'good.bats: 2 passed, 0 failed'
    assert_equal "${lines[1]}" '2 passed, 0 failed'
}

@test "a long failure is cut to a screen, and kept whole in the log that is named" {
    sample loud.bats <<<'check loud { printf "%05000d\n" 7; seq -f "row %g" 1000; false; }'
    run -1 --keep-empty-lines runner "$RUN" loud.bats
    ((${#lines[@]} <= 41 && $(wc -L <<<"$output") <= 200))
    assert_contains "$output" 'FAILED loud.bats: loud'
    assert_contains "$output" 'line 2'
    assert_contains "$output" $'row 999\n    row 1000\n'
    assert_contains "$output" "$PWD/logs/loud.bats.log"$'\n0 passed, 1 failed'
    assert_equal "$(grep -c '^# row' logs/loud.bats.log)" 1000
    grep -q '0\{4999\}7' logs/loud.bats.log
}

@test "of many failures, the later ones are only named" {
    printf 'check case%s { seq 100; false; }\n' {1..6} | sample many.bats
    run -1 runner "$RUN" many.bats
    assert_equal "$(grep -c FAILED <<<"$output") $(grep -c 'lines left out' <<<"$output")" '6 3'
    assert_equal "${lines[-1]}" '0 passed, 6 failed'
}

@test "skips are listed, and with TEST_NEEDS_ALL only that for a missing program fails" {
    sample skips.bats <<<$'check wants { needs no-such-program; }\ncheck kernel { skip "no such feature"; }'
    run -0 runner "$RUN" skips.bats
    assert_contains "$output" $'wants\n    missing: no-such-program is not installed'
    assert_contains "$output" $'kernel\n    here: no such feature'
    assert_equal "${lines[-1]}" '0 passed, 0 failed, 2 skipped'
    run -1 runner TEST_NEEDS_ALL=1 "$RUN" skips.bats
    assert_contains "$output" 'FAILED skips.bats: wants'
    assert_equal "${lines[-1]}" '0 passed, 1 failed, 1 skipped'
}

@test "--quick leaves out the heavy tests, and a hazard runs in both forms unless it picks one" {
    mkdir hazards
    sample hazards/forms.bats <<END
check both { echo "\$FORM \$(rounds 1 9)" >>'$PWD/ran'; }
tag one-form
check single { true; }
tag heavy
check slow { true; }
END
    run -0 runner "$RUN" --quick hazards/forms.bats
    assert_equal "${lines[-1]}" '3 passed, 0 failed'
    run -0 runner "$RUN" hazards/forms.bats
    assert_equal "${lines[-1]}" '5 passed, 0 failed'
    assert_equal "$(sort ran | xargs)" 'bare 1 bare 9 run 1 run 9'
}

@test "a file that is absent or broken is a failure" {
    sample broken.bats <<<'check open { if; }'
    run -1 runner "$RUN" absent.bats broken.bats
    assert_contains "$output" 'does not exist'
    assert_equal "${lines[-1]}" '0 passed, 2 failed'
}
