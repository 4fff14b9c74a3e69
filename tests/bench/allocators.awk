# Turns the lines of tests/bench/allocators into its tables.

function mib(kib) {
    return sprintf("%.1f", kib / 1024)
}

# A share of less than a MiB says nothing.
function cells(real, predicted, aim,    error) {
    error = 100 * (predicted - real) / (real > 1024 ? real : 1024)
    return mib(real) " | " mib(predicted) " | " sprintf("%+.1f%%", error) (error > aim || error < -aim ? miss : "")
}

BEGIN {
    print "| Workload | Allocator | Real peak, MiB | Predicted | Error | Real final, MiB | Predicted | Error |"
    print "| --- | --- | ---: | ---: | ---: | ---: | ---: | ---: |"
}

{
    if (!($1 in agrees))
        workloads[++count] = $1
    agrees[$1] = $3
    miss = $10 == "true" ? ", a miss, warned of" : ", a miss"
    rows[$1]++
    name[$1, rows[$1]] = $2
    predicted[$1, rows[$1]] = $4
    real[$1, rows[$1]] = $6 - $9
    print "| " $1 " | " $2 " | " cells($6 - $9, $4, 10) " | " cells($7 - $9, $5, 15) " |"
}

END {
    print "\n| Workload | Agrees with its trace | Lowest real peak | Lowest predicted | Pairs over 10% apart | In the right order |"
    print "| --- | --- | --- | --- | ---: | ---: |"
    for (i = 1; i <= count; i++) {
        w = workloads[i]
        best = chosen = 1
        pairs = right = 0
        for (a = 1; a <= rows[w]; a++) {
            best = real[w, a] < real[w, best] ? a : best
            chosen = predicted[w, a] < predicted[w, chosen] ? a : chosen
            for (b = 1; b <= rows[w]; b++) {
                if (real[w, b] > 1.1 * real[w, a]) {
                    pairs++
                    right += predicted[w, b] > predicted[w, a]
                }
            }
        }
        printf "| %s | %s | %s | %s%s | %d | %d%s |\n", w, agrees[w] == "true" ? "yes" : "no, a miss", name[w, best],
            name[w, chosen], (real[w, chosen] > 1.1 * real[w, best] ? ", a miss" : ""), pairs, right,
            (right < pairs ? ", a miss" : "")
    }
}
