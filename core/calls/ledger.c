#include "core/calls/ledger.h"

void ht_ledger_clear(ht_ledger *ledger)
{
    ht_map_clear(&ledger->blocks);
    ledger->totals = (ht_totals){0};
}
