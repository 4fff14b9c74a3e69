#include "tools/run/successor.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/run/traces.h"

char *ht_trace_successor(const char *path, const ht_process *process)
{
    ht_run run = {.id = process->run_id};
    if (!realpath(path, run.first_path))
        return NULL;
    char *own = ht_copy(run.first_path), *pid = ht_format(".%" PRIu32 ".", process->pid);
    char *stem_end = strstr(strrchr(run.first_path, '/'), pid);
    if (stem_end)
        *stem_end = '\0';
    ht_run_traces traces = ht_run_traces_find(&run, false);
    const char *latest = own;
    for (size_t i = 0; i < traces.count; i++)
        if (traces.items[i].peek.process.pid == process->pid &&
            ht_trace_name_is_later(traces.items[i].path, latest))
            latest = traces.items[i].path;
    char *successor = latest == own ? NULL : ht_copy(latest);
    ht_run_traces_release(&traces);
    free(pid);
    free(own);
    return successor;
}
