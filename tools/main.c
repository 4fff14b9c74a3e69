/* The command table. */
#include "tools/cli/dispatch.h"

extern const ht_command ht_run_command;
extern const ht_command ht_attach_command;
extern const ht_command ht_report_command;
extern const ht_command ht_leaks_command;
extern const ht_command ht_frag_command;
extern const ht_command ht_compare_command;
extern const ht_command ht_size_command;
extern const ht_command ht_replay_command;
extern const ht_command ht_dump_command;
extern const ht_command ht_check_command;
extern const ht_command ht_diff_command;
extern const ht_command ht_export_command;
extern const ht_command ht_watch_command;
extern const ht_command ht_sim_command;

static const ht_command *const commands[] = {
    &ht_run_command,     &ht_attach_command, &ht_report_command, &ht_leaks_command, &ht_frag_command,
    &ht_compare_command, &ht_size_command,   &ht_replay_command, &ht_dump_command,  &ht_check_command,
    &ht_diff_command,    &ht_export_command, &ht_watch_command,  &ht_sim_command,   NULL,
};

int main(int argc, char **argv)
{
    return ht_dispatch(commands, argc, argv);
}
