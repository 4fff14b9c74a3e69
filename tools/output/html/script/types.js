// The data that tools/output/html/page.c writes. This file is not part of the page.

/** @typedef {number} Name an index into `names` */
/** @typedef {number} SiteId an index into `sites`, or -1 for a site that the page leaves out */

/** @typedef {Partial<Record<string, number>>} Errors in a sampled trace, the standard errors of the figures beside it */
/** @typedef {{line: number, first_line: number, lines: Name[], problem: Name}} Source around a site, with --source */

/**
 * @typedef {object} Site
 * @property {Errors} [errors]
 * @property {Source} [source]
 * @property {Name} title
 * @property {Name[]} callers the nearest, as far as all its stacks have the same
 * @property {boolean} callers_differ
 * @property {{frames: Name[], calls: number, peak_bytes: number, live_bytes: number, errors?: Errors}[]} stacks the heaviest
 * @property {number} stack_count
 * @property {number} growth_bytes what its growing stacks gained
 * @property {number} leaked_bytes
 * @property {number} calls
 * @property {number} allocations
 * @property {number} reallocations
 * @property {number} bytes_allocated
 * @property {number} peak_bytes
 * @property {number} live_bytes
 * @property {number} temporary
 */

/**
 * The heap just after an event. A `most_` figure is the highest since the moment before.
 * @typedef {object} Moment
 * @property {Errors} [errors]
 * @property {number} event
 * @property {number} time_ms
 * @property {number} live_bytes
 * @property {number} most_live_bytes
 * @property {number} live_blocks
 * @property {number} footprint
 * @property {number} holes
 * @property {number} largest_hole
 * @property {number} pinned_bytes
 * @property {number} most_pinned_bytes
 * @property {number} rss the latest sample, or 0
 * @property {number} rss_event when that was taken
 * @property {[SiteId, number, number?][]} holders the sites with most live bytes, and the errors of those
 * @property {[number, number, number?][]} thread_holders likewise, as indexes into `threads` or -1
 * @property {string | null} nodes
 */

/**
 * @typedef {object} HeapMap
 * @property {number} size
 * @property {number} rows
 * @property {number} row_bytes
 * @property {string} cells see cells.js
 * @property {{address: string, position: number}[]} [ranges] of the real pages
 */

/** @typedef {"peak_bytes" | "live_bytes" | "bytes_allocated" | "calls" | "growth_bytes"} FlameMeasure */

/**
 * Nodes by index, each after its parent. Node 0 is the root.
 * @typedef {Record<FlameMeasure | "parent" | "function" | "label" | "module" | "standard", number[]> & {node_count: number, errors?: Record<FlameMeasure, number[]>}} Flame
 */

/**
 * @typedef {object} Thread
 * @property {Errors} [errors]
 * @property {number} id
 * @property {number} kernel_id
 * @property {string} name
 * @property {number} allocations
 * @property {number} frees
 * @property {number} cross_thread_frees
 * @property {number} bytes_allocated
 * @property {number} peak_bytes
 * @property {number} live_bytes
 */

/** @typedef {{live_bytes: number, pinned_bytes: number, releasable_bytes: number}} Pinning */
/** @typedef {Pinning & {site: SiteId, previous: SiteId | null}} Pinner */
/** @typedef {{topic: string, is_problem: boolean, phrases: {text: Name, is_code: boolean, starts_line: boolean}[]}} Finding */

/**
 * @typedef {object} Frag
 * @property {number} event
 * @property {number} page_bytes
 * @property {number} live_bytes
 * @property {number} padding_bytes
 * @property {number} pinned_bytes
 * @property {number} site_count
 * @property {Pinner[]} sites
 * @property {boolean} matters enough is pinned to be worth a look
 * @property {boolean} in_shutdown
 * @property {boolean} before_shutdown more was pinned in the shutdown
 */

/** @typedef {{title: Name, callers: Name, bytes: number}} Holding a site of another space */
/** @typedef {{name: string, meaning: string, bytes: number}} RssPart */

/**
 * tools/analysis/frag/rss_parts.h explains it.
 * @typedef {object} Rss
 * @property {number} event
 * @property {number} bytes
 * @property {boolean} located
 * @property {number} spike_bytes
 * @property {number} excess_bytes
 * @property {Name[]} remarks on kinds of memory, such as huge pages; some are empty
 * @property {RssPart[]} parts those that have any bytes
 * @property {Holding[]} mapping_sites
 */

/**
 * @typedef {object} Policy
 * @property {string} policy
 * @property {number} footprint
 * @property {number} holes
 * @property {number} largest_hole
 * @property {number} failures
 * @property {number | null} first_failure
 */

/**
 * @typedef {object} Process
 * @property {Errors} [errors]
 * @property {number} pid
 * @property {string} program
 * @property {string} path
 * @property {boolean} replaced it ends with an exec
 * @property {number} start_ms
 * @property {number} peak_bytes
 * @property {number} leaked_bytes
 * @property {number} events
 */

/**
 * @typedef {object} Run
 * @property {number} start_ms
 * @property {number} column_ms
 * @property {string[]} programs the largest
 * @property {number[][]} columns the live bytes of each of them, then of all others
 * @property {Process[]} processes
 * @property {number} process_count
 */

/**
 * What happened to each owner's blocks; tools/analysis/page/changes.h explains it.
 * @typedef {object} Changes
 * @property {number} owners only the first so many have records
 * @property {number[][]} records the owner, the span that made the blocks, the span of the change, and then the
 *   figures in the order of ht_span_change_figure, without the zeroes at the end
 */

/**
 * The edges are indexes into `moments`. Span i is the calls after edge i, up to the next.
 * @typedef {{edges: number[]} & Record<"sites" | "frames" | "threads" | "sizes", Changes>} Ranges
 */

/** @typedef {{min: number, max: number, calls: number, bytes_allocated: number, errors?: Errors}} SizeClass */

/**
 * @typedef {"events" | "allocations" | "frees" | "failed" | "unknown_frees" | "cross_thread_frees"
 *   | "exec_bytes" | "bytes_allocated" | "peak_bytes" | "peak_event" | "live_bytes" | "live_blocks"
 *   | "temporary" | "leaked_bytes" | "runtime_bytes" | "suppressed_bytes"} Total
 */

/**
 * @typedef {object} Report
 * @property {Errors} [errors]
 * @property {string} version
 * @property {string} input
 * @property {string} kind
 * @property {Name} command
 * @property {boolean} recorded
 * @property {boolean} has_stacks
 * @property {boolean} attached
 * @property {number} sample_bytes 0 for an exact trace
 * @property {boolean} complete
 * @property {{kind: string, text: string}[]} caveats
 * @property {Name} selection what was chosen, in words; empty for everything
 * @property {string} end_name the moment of the live figures, such as "exit"
 * @property {number | null} at that moment's event, if it is not the end
 * @property {number} duration_ms
 * @property {string | null} sort the key of the measure of --sort
 * @property {number | null} top
 * @property {Run} [run] a run has this, and none of the members from `heap` to `why_no_pages`
 * @property {Record<Total, number> & {errors?: Errors}} totals
 * @property {string} heap the simulated heap, in words
 * @property {boolean} heap_is_chosen it has a size, or a policy other than the default
 * @property {Policy} replay
 * @property {Policy[]} policies none for a long recording
 * @property {number} best_policy
 * @property {Moment[]} moments
 * @property {{event: number, time_ms: number, bytes: number}[]} rss_samples
 * @property {HeapMap} simulated_map
 * @property {HeapMap | null} real_map
 * @property {string} why_no_pages
 * @property {Frag | null} frag
 * @property {{title: Name, rate: string, growth_bytes: number, curve: number[], source?: Source, errors?: Errors}[]} growing the fastest
 * @property {number} growing_count
 * @property {number} growth_bytes
 * @property {string} growth_rate
 * @property {string} rss_growth_rate
 * @property {number} rss_growth_bytes
 * @property {Finding[]} findings what matters most comes first
 * @property {number | null} lost_bytes null without a scan
 * @property {string | null} space null for malloc
 * @property {number} peak_rss 0 if unknown
 * @property {number} peak_pss likewise, with shared pages counted once
 * @property {number} malloc_peak_bytes of the whole trace, whatever is chosen
 * @property {{word: Name, peak_bytes: number, site?: Holding}[]} other_spaces their names are quoted for a shell
 * @property {number} more_spaces
 * @property {Rss | null} rss
 * @property {Flame} flame
 * @property {Ranges | null} ranges null for a run, and without stacks
 * @property {{key: "peak_bytes" | "live_bytes", heading: string, unit: "bytes" | "count", help: string}[]} columns of the table of sites; other measures too
 * @property {Site[]} sites
 * @property {number} site_count
 * @property {number} stack_count
 * @property {Name[]} name_notes sentences on wrappers and stripped modules; one may be empty
 * @property {Thread[]} threads
 * @property {number} thread_count
 * @property {SizeClass[]} sizes
 * @property {string[]} names
 */

export {};
