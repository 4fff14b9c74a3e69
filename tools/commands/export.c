#include <stdlib.h>
#include <unistd.h>

#include "core/base/units.h"
#include "tools/commands/context.h"
#include "tools/output/export/export.h"
#include "tools/support/output_file.h"
#include "tools/support/terminal.h"

typedef enum { PPROF, FOLDED, MASSIF, REP } export_format;

static const ht_flag flags[] = {
    {"format", "pprof|folded|massif|rep", "what to write", 0},
    {"output", "FILE", "where to write it (default: standard output)", 'o'},
    {"measure", HT_SORT_CHOICES, "the figure after each folded stack (default peak; with --at, live)", 0},
    {0},
};

static bool read_flags(const ht_context *context, unsigned *format, ht_measure *measure, ht_error *error)
{
    const ht_args *args = context->args;
    if (!ht_args_has(args, "format"))
        return ht_fail(error, "export needs a format: --format %s", flags[0].value);
    if (!ht_args_choice(args, "format", format, error) ||
        !ht_context_measure(context, "measure", measure, error))
        return false;
    if (*format != FOLDED && ht_args_has(args, "measure"))
        return ht_fail(error, "--measure applies only to --format folded; leave it out");
    if (ht_args_has(args, "at") && (*format == MASSIF || *format == REP || *measure != HT_LEAKED_BYTES))
        return ht_fail(error,
                       "--at applies only to live bytes, in pprof and folded; to stop at a moment, use --to");
    if (*format == REP)
        ht_args_warn_idle(args, "sysroot", "in --format rep, which has no names");
    return ht_args_check_output(args, "output", error);
}

static void write_rep(FILE *out, ht_pass *pass, ht_error *error)
{
    ht_rep_writer writer = {0};
    ht_observers observers = HT_OBSERVERS({.on_event = ht_export_rep_event, .self = &writer});
    if (!ht_pass_run(pass, observers, error))
        return;
    if (writer.left_out)
        ht_warn("%s: left out %s failed call%s or unknown free%s, which a malloc-lab file cannot hold",
                pass->name, ht_count(writer.left_out).text, ht_plural(writer.left_out),
                ht_plural(writer.left_out));
    writer.out = out;
    ht_export_rep_header(&writer, pass->ledger->totals.peak_bytes);
    ht_pass_run(pass, observers, error);
}

static void write_massif(FILE *out, ht_pass *pass, ht_error *error)
{
    ht_call_trees trees;
    if (ht_call_trees_read(&trees, pass, error))
        ht_export_massif(out, pass, &trees);
    ht_call_trees_release(&trees);
}

static void write_folded(FILE *out, ht_report *report, ht_measure measure)
{
    /* An export sets nothing apart. */
    measure = measure == HT_LEAKED_BYTES ? HT_LIVE_BYTES : measure;
    ht_sites sites = ht_sites_of(ht_all_stacks(report->tally),
                                 (ht_grouping){report->pass->namer, HT_SAME_FUNCTIONS, measure, false});
    ht_export_folded(out, report->pass->namer, &sites, measure);
    ht_sites_release(&sites);
}

static void export(ht_context *context, ht_error *error)
{
    unsigned format = PPROF;
    ht_measure measure = context->listing.sort;
    ht_output_file file;
    if (!read_flags(context, &format, &measure, error) ||
        (format == REP && !ht_pass_require_every_block(context->pass, "--format rep", error)) ||

        !ht_output_open(&file, ht_args_value(context->args, "output"), error))
        return;
    ht_report report = {0};
    if (format == PPROF && isatty(fileno(file.out)))
        ht_error_set(error, "a pprof profile is binary, so it is not written to a terminal; add -o FILE");
    else if (format == REP || format == MASSIF)
        (format == REP ? write_rep : write_massif)(file.out, context->pass, error);
    else if (ht_report_read(&report, context->pass, (ht_report_request){0}, error))
        format == PPROF ? ht_export_pprof(file.out, &report) : write_folded(file.out, &report, measure);
    ht_report_release(&report);
    ht_output_finish(&file, error);
}

static int run(const ht_args *args, ht_error *error)
{
    return ht_context_run_as(args, HT_WRITES_DATA, export, error);
}

const ht_command ht_export_command = {
    .name = "export",
    .operands = "TRACE",
    .summary = "convert a trace for pprof, flame graphs, massif viewers or malloc lab",
    .description =
        "pprof has the objects and bytes allocated, in use at the end and held at the peak. folded "
        "has one line for each stack, for flame graphs. massif has the heap over time. rep has the "
        "calls alone, as a malloc-lab trace.",
    .examples = "# then: go tool pprof -top -sample_index=peak_space app.pb\n"
                "heaptrace export app.htr --format pprof -o app.pb\n"
                "heaptrace export app.htr --format folded --measure calls -o app.folded\n"
                "# then: ms_print massif.out\n"
                "heaptrace export app.htr --format massif -o massif.out\n",
    .flags = {flags, ht_window_flags, ht_at_flags, ht_filter_flags, ht_scope_flags, ht_input_flags},
    .run = run,
};
