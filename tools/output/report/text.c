
#include <stdlib.h>
#include <string.h>

#include "tools/output/leaks.h"
#include "tools/output/report/ranking.h"
#include "tools/output/report/report.h"
#include "tools/support/terminal.h"

enum { THREADS_SHOWN = 4, GROWING_SHOWN = 3, PROCESSES_SHOWN = 10 };

static void print_title(FILE *out, const ht_pass *pass)
{
    const ht_catalog *catalog = pass->catalog;
    char *command = ht_catalog_command(catalog);
    const char *title = command ? command : pass->name;
    size_t room = ht_room_for_names(out, strlen(" (pid 1234567)"));
    size_t length = strlen(title) > room ? room - 3 : strlen(title);
    while (length && (title[length] & 0xC0) == 0x80)
        length--;
    ht_print(out, HT_BOLD, "%.*s%s", (int)length, title, title[length] ? "..." : "");
    free(command);
    if (pass->merge)
        ht_print(out, HT_PLAIN, " (its run)\n");
    else if (catalog->recorded)
        ht_print(out, HT_PLAIN, " (pid %u)\n", catalog->process.pid);
    else
        ht_print(out, HT_PLAIN, " (%s)\n", catalog->kind);
    ht_print_selection(out, pass);
    putc('\n', out);
}

void ht_print_report(FILE *out, const ht_report *report, const ht_listing *listing)
{
    print_title(out, report->pass);
    ht_print_totals(out, report);
    ht_print_growth(out, &report->growth, report->pass->namer, ht_listing_top(listing, GROWING_SHOWN), NULL);
    if (report->pass->merge)
        ht_print_processes(out, report, ht_listing_top(listing, PROCESSES_SHOWN));
    if (!report->has_stacks && report->stacks.count)
        ht_print(out, HT_PLAIN, "\nThis %s has no call stacks, so no site can be named.\n",
                 report->pass->catalog->kind);
    for (size_t i = 0; report->has_stacks && i < report->rankings.count; i++)
        if (report->rankings.count == 1 || report->rankings.items[i].rows.count)
            ht_print_ranking(out, &report->rankings.items[i], report->pass);
    ht_print_suppressions(out, &report->sorter.suppressions);
    bool overview = report->rankings.count > 1;
    if (overview)
        ht_print_sizes(out, &report->summary);
    if (overview && !report->pass->merge)
        ht_print_threads(out, report, ht_listing_top(listing, THREADS_SHOWN));
    for (size_t i = 0; i < report->symbol_hints.count; i++)
        ht_print_symbol_hint(out, report->symbol_hints.items[i]);
}
