# shellcheck shell=bash
load ../helpers/common

# Skips the test where a scan cannot work.
needs_scan() {
    needs jq
    [[ $(uname -m) == x86_64 ]] || skip 'scanning needs x86-64'
    local refusal
    refusal=$(heaptrace run --scan --print none -o probe.htr true 2>&1) || true
    [[ $refusal != *'ptrace is refused'* ]] || skip 'ptrace is refused here'
}

# scan PROGRAM...: runs it with --scan, leaving ./trace.htr.
scan() {
    heaptrace run --scan --print none -o trace.htr "$@"
}

LOST='"\(.lost_bytes) \(.indirect_bytes)"'

# lost [FLAG...]: the lost and the indirectly lost bytes of ./trace.htr.
lost() {
    figure "$LOST" leaks trace.htr --sysroot "$(unpacked_root)" "$@" 2>/dev/null
}
