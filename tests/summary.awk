# Sums up the logs of tests/run, each a file's name and then its TAP: the skips, the failures, and the counts.
# With brief set, only the counts. Exits with 1 unless tests ran and none failed.
BEGIN {
    WIDTH = 160
    # Of a failure's output, the start has its place and the end has its last words.
    HEAD = 20
    TAIL = 14
    # Further failures are only named.
    SHOWN = 3
}

function cut(line) {
    gsub(/[\001-\010\013-\037\177]/, "?", line)
    return length(line) > WIDTH ? substr(line, 1, WIDTH - 3) "..." : line
}

function title(line) {
    sub(/^(not )?ok [0-9]+ /, "", line)
    sub(/ in [0-9]+ms$/, "", line)
    return line
}

function keep(line) {
    if (++count[failed] <= HEAD) head[failed, count[failed]] = cut("    " line)
    else tail[failed, count[failed] % TAIL] = cut("    " line)
}

function fail(name) {
    names[++failed] = cut("FAILED " file ": " name)
    logs[failed] = FILENAME
    failing = 1
}

function show(n,    i) {
    print "\n" names[n]
    for (i = 1; i <= count[n] && i <= HEAD; i++) print head[n, i]
    if (count[n] > HEAD + TAIL) {
        print "    [" count[n] - HEAD - TAIL " lines left out]"
        i = count[n] - TAIL + 1
    }
    for (; i <= count[n]; i++) print tail[n, i % TAIL]
    print "  The whole output is in " logs[n]
}

FNR == 1 { file = $0; failing = strays = 0; next }

/^ok [0-9]+ .* # skip( |$)/ {
    at = index($0, " # skip")
    name = title(substr($0, 1, at - 1))
    reason = substr($0, at + 8)
    missing = reason ~ /is not installed/
    if (missing && ENVIRON["TEST_NEEDS_ALL"]) {
        fail(name)
        keep("It must not be skipped, but " reason)
    } else {
        skips[++skipped] = cut("skipped " file ": " name) "\n" cut("    " (missing ? "missing: " : "here: ") reason)
    }
    failing = 0
    next
}

/^ok [0-9]/ { passed++; failing = 0; next }

/^not ok [0-9]/ {
    fail(title($0))
    # What bats said when it gave up on the file.
    for (i = 1; i <= strays; i++) keep(stray[i])
    strays = 0
    next
}

failing { sub(/^# ?/, ""); keep($0); next }
!/^1\.\.[0-9]+$/ { stray[++strays] = $0 }

END {
    if (!brief) {
        for (n = 1; n <= skipped; n++) print skips[n]
        for (n = 1; n <= failed && n <= SHOWN; n++) show(n)
        if (failed > SHOWN) print ""
        for (; n <= failed; n++) print names[n] "\n    in " logs[n]
    }
    printf "%d passed, %d failed%s\n", passed, failed, skipped ? ", " skipped " skipped" : ""
    exit failed || !(passed + skipped)
}
