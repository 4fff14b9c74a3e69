#include "tools/commands/context.h"

#include <sys/stat.h>

#include "tools/commands/naming.h"
#include "tools/input/suppressions.h"

const char *ht_args_first_of(const ht_args *args, const ht_flag flags[])
{
    while (flags->name && !ht_args_has(args, flags->name))
        flags++;
    return flags->name;
}

bool ht_args_check_output(const ht_args *args, const char *flag, ht_error *error)
{
    const char *path = ht_args_value(args, flag);
    struct stat output;
    struct stat input;
    if (path && stat(path, &output) == 0 && stat(ht_args_operands(args)[0], &input) == 0 &&
        output.st_dev == input.st_dev && output.st_ino == input.st_ino)
        return ht_fail(error, "%s: this is the trace itself, which would be lost; give --%s another file",
                       path, flag);
    return true;
}

static bool open_trace(ht_study *study, const ht_args *args, const char *path, ht_error *error)
{
    study->trace = ht_trace_open(path, error);
    if (!study->trace)
        return false;
    study->namer = ht_args_namer(args, ht_trace_catalog(study->trace));
    study->tally = ht_tally_create();
    return true;
}

bool ht_study_open(ht_study *study, const ht_args *args, const char *path, ht_error *error)
{
    *study = (ht_study){0};
    const char *file;
    for (size_t i = 0; (file = ht_args_nth(args, "suppress", i)); i++)
        if (!ht_suppressions_read(&study->suppressions, file, error))
            return false;
    return open_trace(study, args, path, error);
}

bool ht_study_open_beside(ht_study *study, const ht_study *first, const ht_args *args, const char *path,
                          ht_error *error)
{
    *study = (ht_study){.suppressions = ht_suppressions_copy(&first->suppressions)};
    return open_trace(study, args, path, error);
}

bool ht_study_read(ht_study *study, ht_error *error)
{
    for (const ht_event *event; (event = ht_trace_next(study->trace, error));)
        ht_tally_add(study->tally, event);
    return ht_study_conclude(study, error);
}

bool ht_study_conclude(ht_study *study, const ht_error *error)
{
    if (ht_failed(error))
        return false;
    study->report = ht_report_of(study->tally, study->namer, &study->suppressions);
    return true;
}

void ht_study_close(ht_study *study)
{
    ht_report_release(&study->report);
    ht_suppressions_release(&study->suppressions);
    if (study->trace) {
        ht_tally_destroy(study->tally);
        ht_namer_destroy(study->namer);
        ht_trace_close(study->trace);
    }
    *study = (ht_study){0};
}
