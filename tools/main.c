/* The command table. */
#include "tools/cli/dispatch.h"

extern const ht_command ht_run_command __attribute__((weak));
extern const ht_command ht_report_command __attribute__((weak));
extern const ht_command ht_frag_command __attribute__((weak));
extern const ht_command ht_compare_command __attribute__((weak));
extern const ht_command ht_size_command __attribute__((weak));
extern const ht_command ht_replay_command __attribute__((weak));
extern const ht_command ht_dump_command __attribute__((weak));
extern const ht_command ht_check_command __attribute__((weak));
extern const ht_command ht_diff_command __attribute__((weak));
extern const ht_command ht_export_command __attribute__((weak));
extern const ht_command ht_watch_command __attribute__((weak));
extern const ht_command ht_sim_command __attribute__((weak));

static const ht_command *const commands[] = {
    &ht_run_command,  &ht_report_command, &ht_frag_command,  &ht_compare_command,
    &ht_size_command, &ht_replay_command, &ht_dump_command,  &ht_check_command,
    &ht_diff_command, &ht_export_command, &ht_watch_command, &ht_sim_command,
};

int main(int argc, char **argv)
{
    return ht_dispatch(commands, HT_COUNT(commands), argc, argv);
}
