# shellcheck shell=bash disable=SC2034
# The eight workloads and two extremes, for the tests and the benchmarks.
WORKLOADS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
REAL_WORKLOADS=(sqlite python perl jq cc1plus)
ALL_WORKLOADS=("${REAL_WORKLOADS[@]}" churn1 churn2 churn16)
EXTREME_WORKLOADS=(shallow recursion)
export PYTHONMALLOC=malloc PYTHONHASHSEED=0 PERL_HASH_SEED=0

# scaled FILE COUNT DIVISOR: copies a workload's file here, with that count divided.
scaled() {
    sed "s/\\b$2\\b/$(($2 / $3))/" "$WORKLOADS/$1" >"$1"
}

# workload NAME [DIVISOR]: puts its files in the current folder, and its command in the array WORKLOAD.
# These are the real programs, not wrapper scripts, since heaptrack follows no exec.
workload() {
    local divisor=${2:-1}
    case $1 in
    sqlite)
        scaled orders.sql 300000 "$divisor"
        WORKLOAD=(sqlite3 -batch -init /dev/null :memory: '.read orders.sql')
        ;;
    python)
        scaled records.py 10000 "$divisor"
        WORKLOAD=(/usr/bin/python3 records.py)
        ;;
    perl)
        scaled words.pl 200000 "$divisor"
        WORKLOAD=(perl words.pl)
        ;;
    jq)
        scaled groups.jq 150000 "$divisor"
        WORKLOAD=(jq -n -f groups.jq)
        ;;
    cc1plus)
        [[ -e templates.ii ]] || g++ -E "$WORKLOADS/templates.cpp" >templates.ii
        WORKLOAD=("$(g++ -print-prog-name=cc1plus)" -quiet -O1 -fpreprocessed templates.ii -o /dev/null)
        ((divisor == 1)) || WORKLOAD=("${WORKLOAD[0]}" -quiet -O0 -fpreprocessed templates.ii -o -)
        ;;
    churn1) WORKLOAD=(./churn 1 $((2000000 / divisor))) ;;
    churn2) WORKLOAD=(./churn 2 $((1000000 / divisor))) ;;
    churn16) WORKLOAD=(./churn 16 $((125000 / divisor)) 5000) ;;
    shallow) WORKLOAD=(./shallow $((5000000 / divisor))) ;;
    recursion) WORKLOAD=(./recursion $((1000000 / divisor))) ;;
    esac
    local program=${WORKLOAD[0]}
    [[ $program != ./* || -e $program ]] || "${CC:-cc}" -O2 -g -pthread "$WORKLOADS/$program.c" -o "$program"
}
