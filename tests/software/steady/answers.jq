# Reads the answers of one recording. $true_growth lists the functions that truly grow.

def site: .stack[.site_index].function;
def is_planted: site == "planted_leak";
def is_true: any(.stack[].function; IN($true_growth[].function));
def growing: .sites[] | select(.verdict == "growing");
def findings: growing | select(.negligible | not);

{
    moment: (input_filename | sub(".*/"; "") | rtrimstr(".json")),
    false_findings: [
        (findings | select(is_planted or is_true | not)
            | "\(.growth_bytes) bytes at \([.stack[.site_index:][:4][].function] | join(" < "))"),
        (.caveats[] | select(.kind == "rss_grows") | .text)
    ],
    true_findings: [findings | select(is_true)] | length,
    negligible: [growing | select(.negligible)] | length,
    leak_first: any(.sites[:1][]; is_planted and .verdict == "growing" and (.negligible | not)),
    leak_rate: [findings | select(is_planted) | .bytes_per_second] | add
}
