/* The other end of <heaptrace/annotate.h>. */
#include "preload/hooks/record.h"

HT_HOOK void heaptrace_hook_mark(const char *name);

void heaptrace_hook_mark(const char *name)
{
    if (!name)
        return;
    ht_note piece;
    for (unsigned i = 0; ht_name_piece(name, i, &piece); i++)
        ht_record_note(&piece);
    ht_record_note(&(ht_note){.kind = HT_NOTE_MARK, .values = {ht_name_key(name)}});
}
