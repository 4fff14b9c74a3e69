# Works out a selection's figures from the rows of `dump --frames`, which it is given twice.
# The variables from, to and at are moments, threads is a list such as ",1,3,", focus a function's name,
# and end the time at which the process ended.
BEGIN { FS = "\t" }
FNR == 1 { next }
NR == FNR {
    time[last = $1] = $2
    if ($5 == 7777)
        marks[++mark_count] = $1 + 1
    next
}
function moment(text, starts, otherwise,    ms, event) {
    if (text == "")
        return otherwise
    if (text ~ /^[0-9]+$/)
        return text + 0
    if (text ~ /^mark:/)
        return marks[text == "mark:warm" ? 1 : 2] + starts
    ms = text ~ /%$/ ? end * text / 100 : text ~ /ms$/ ? text + 0 : text * 1000
    if (text ~ /^-/)
        ms += end
    for (event = 0; event < last && (starts ? time[event + 1] < ms : time[event + 1] <= ms); event++)
        continue
    return event + starts
}
FNR == 2 {
    first = moment(from, 1, 1)
    final = moment(to, 0, last)
    then = moment(at, 0, final)
}
$1 <= final {
    old = $4 == "free" ? $7 : $4 == "realloc" ? $8 : ""
    chosen = $1 >= first && (threads == "" || index(threads, "," $3 ","))
    chosen = chosen && (focus == "" || index($4 == "free" ? stack[old] : $10, focus))
    if (old in size) {
        live -= size[old]
        blocks--
        delete size[old]
    }
    if ($4 != "free")
        stack[$7] = $10
    if (chosen) {
        events++
        frees += $4 == "free"
        resizes += $4 == "realloc"
    }
    if (chosen && $4 != "free") {
        size[$7] = $5
        live += $5
        bytes += $5
        blocks++
        if (live > peak) {
            peak = live
            peak_event = $1
        }
    }
    if ($1 == then) {
        live_then = live
        blocks_then = blocks
    }
}
END {
    printf "[%d,%d,%d,%d,%d,%d,%d,%d]\n", events, resizes, frees, bytes, peak, peak_event, live_then, blocks_then
}
