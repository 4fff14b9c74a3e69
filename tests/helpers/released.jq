# What a command's JSON says of the trace alone. Names, and all that is judged by them, depend on the files that
# the machine has, so of those only the keys count.
def of_the_trace:
    if type == "object" then
        with_entries(
            if (.key | test("^(sites|hole_sites|stack)$")) and (.value | type) == "array" then .value |= (.[0] // {} | map_values(true))
            elif .key | test("^(leaked_bytes|runtime_bytes|findings)$") then .value |= type
            else .value |= of_the_trace end)
    elif type == "array" then map(of_the_trace)
    else . end;

# The paths at which $now lacks, or differs from, the input.
def changes($now):
    [paths(type != "object" and type != "array") as $path
        | select(getpath($path) as $value | $now | getpath($path[:-1]) | . == null or (has($path[-1]) | not) or .[$path[-1]] != $value)
        | $path | join(".")];
