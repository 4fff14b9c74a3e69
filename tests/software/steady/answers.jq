# Reads the answers of one recording. $true_growth lists the functions and the kinds of memory that truly grow.

def site: .stack[.site_index].function;
def is_planted: site == "planted_leak";
def is_true: any(.stack[].function; IN($true_growth[].function | values));
def rss_findings: .caveats[] | select(.kind == "rss_grows").text;
def is_true_of_rss: . as $text | any($true_growth[].memory | values; . as $kind | $text | contains($kind));
def growing: .sites[] | select(.verdict == "growing");
def findings: growing | select(.negligible | not);

{
    moment: (input_filename | sub(".*/"; "") | rtrimstr(".json")),
    false_findings: [
        (findings | select(is_planted or is_true | not)
            | "\(.growth_bytes) bytes at \([.stack[.site_index:][:4][].function] | join(" < "))"),
        (rss_findings | select(is_true_of_rss | not))
    ],
    true_findings: [(findings | select(is_true)), (rss_findings | select(is_true_of_rss))] | length,
    negligible: [growing | select(.negligible)] | length,
    leak_first: any(.sites[:1][]; is_planted and .verdict == "growing" and (.negligible | not)),
    leak_rate: [findings | select(is_planted) | .bytes_per_second] | add
}
