#include <unistd.h>

#include "tools/commands/context.h"
#include "tools/output/export/export.h"
#include "tools/support/output_file.h"

typedef enum { PPROF, FOLDED, MASSIF, REP } export_format;

static const ht_flag flags[] = {
    {"format", "pprof|folded|massif|rep", "what to write", 0},
    {"output", "FILE", "where to write it (default: standard output)", 'o'},
    {"measure", HT_MEASURE_CHOICES, "the figure after each folded stack (default peak)", 0},
    {0},
};

static bool read_flags(const ht_args *args, unsigned *format, unsigned *measure, ht_error *error)
{
    if (!ht_args_has(args, "format"))
        return ht_fail(error, "export needs a format: --format %s", flags[0].value);
    if (!ht_args_choice(args, "format", format, error) || !ht_args_choice(args, "measure", measure, error))
        return false;
    if (*format != FOLDED && ht_args_has(args, "measure"))
        return ht_fail(error, "--measure applies only to --format folded; leave it out");
    return ht_args_check_output(args, "output", error);
}

static bool write_export(FILE *out, ht_study *study, export_format format, ht_measure measure,
                         ht_error *error)
{
    if (format == PPROF && isatty(fileno(out)))
        return ht_fail(error, "a pprof profile is binary, so it is not written to a terminal; add -o FILE");
    if (format == REP)
        return ht_export_rep(out, study->trace, error);
    if (!ht_study_read(study, error))
        return false;
    if (format == MASSIF)
        return ht_export_massif(out, &study->report, study->trace, error);
    if (format == PPROF)
        ht_export_pprof(out, &study->report);
    else
        ht_export_folded(out, &study->report, measure);
    return true;
}

static int run(const ht_args *args, ht_error *error)
{
    const char *path = ht_args_operands(args)[0];
    unsigned format = PPROF;
    unsigned measure = HT_BY_PEAK;
    ht_study study = {0};
    ht_output_file file;
    if (read_flags(args, &format, &measure, error) && ht_study_open(&study, args, path, error) &&
        ht_output_open(&file, ht_args_value(args, "output"), error)) {
        if (write_export(file.out, &study, format, measure, error))
            ht_output_commit(&file, error);
        else
            ht_output_discard(&file);
    }
    ht_study_close(&study);
    return HT_EXIT_DONE;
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
    .flags = {flags, ht_sysroot_flags},
    .run = run,
};
