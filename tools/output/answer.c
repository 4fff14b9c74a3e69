#include "tools/output/answer.h"

#include <stdlib.h>

#include "core/base/units.h"
#include "tools/support/terminal.h"

void ht_json_answer(ht_json *json, const ht_pass *pass)
{
    ht_json_object(json, NULL);
    ht_json_bool(json, "complete", ht_catalog_complete(pass->catalog));
    ht_json_caveats(json, &pass->caveats, NULL);
    ht_json_uint(json, "sample_bytes", pass->sample_bytes);
}

static void add_caveats(ht_json *json, const ht_caveats *caveats)
{
    for (size_t i = 0; caveats && i < caveats->count; i++) {
        char *text = ht_caveat_text(&caveats->items[i]);
        ht_json_object(json, NULL);
        ht_json_string(json, "kind", caveats->items[i].kind);
        ht_json_string(json, "text", text);
        ht_json_end_object(json);
        free(text);
    }
}

void ht_json_caveats(ht_json *json, const ht_caveats *caveats, const ht_caveats *also)
{
    ht_json_array(json, "caveats");
    add_caveats(json, caveats);
    add_caveats(json, also);
    ht_json_end_array(json);
}

void ht_print_caveats(FILE *out, const ht_caveats *caveats)
{
    for (size_t i = 0; i < caveats->count; i++) {
        char *text = ht_caveat_text(&caveats->items[i]);
        ht_print(out, HT_PLAIN, "Note: %s\n", text);
        free(text);
    }
}

char *ht_moment_text(const ht_moment *moment, uint64_t event)
{
    if (event == HT_LAST_EVENT)
        return ht_copy("the end");
    if (moment->kind == HT_AT_EVENT || moment->kind == HT_NO_MOMENT)
        return ht_format("event %s", ht_count(event).text);
    return ht_format("%s (event %s)", moment->text, ht_count(event).text);
}

static void add_moment(ht_text *text, const char *lead, const ht_moment *moment, uint64_t event)
{
    char *words = ht_moment_text(moment, event);
    ht_text_printf(text, "%s%s", lead, words);
    free(words);
}

char *ht_selection_text(const ht_pass *pass)
{
    const ht_selection *selection = &pass->selection;
    char words[1024];
    ht_text text = ht_text_in(words, sizeof words);
    const ht_patterns *processes = &pass->scope.processes;
    if (pass->leaves_out_blocks || pass->to < pass->whole.events || processes->count ||
        pass->catalog->space) {
        ht_text_printf(&text, "Only the calls");
        if (pass->catalog->space)
            ht_text_printf(&text, " in the space %s", pass->catalog->space);
        for (size_t i = 0; i < processes->count; i++)
            ht_text_printf(&text, " %s %s", i ? "or" : "in process", processes->items[i]);
        if (selection->thread)
            ht_text_printf(&text, " of thread %s", selection->thread);
        for (size_t i = 0; i < selection->focus.count; i++)
            ht_text_printf(&text, " %s %s", i ? "or" : "through", selection->focus.items[i]);
        if (pass->from > 1)
            add_moment(&text, " from ", &selection->from, pass->from);
        if (pass->to < pass->whole.events)
            add_moment(&text, " up to ", &selection->to, pass->to);
        ht_text_printf(&text, ", and the blocks that they made");
    }
    if (ht_pass_has_moment(pass))
        add_moment(&text, text.length ? ". Live figures are as at " : "Live figures are as at ",
                   &selection->at, pass->at);
    return ht_copy(words);
}

void ht_print_selection(FILE *out, const ht_pass *pass)
{
    char *text = ht_selection_text(pass);
    if (*text)
        ht_print(out, HT_ACCENT, "%s\n", text);
    free(text);
}

void ht_print_next(FILE *out, const char *before, const char *input, const char *after)
{
    ht_print(out, HT_DIM, "\nNext: heaptrace %s %s%s\n", before, input, after);
}

char *ht_symbol_hints_text(const ht_namer *namer)
{
    enum { MODULES_NAMED = 3 };
    const ht_symbol_hints *hints = ht_namer_symbol_hints(namer);
    if (!hints->count)
        return NULL;
    char names[512];
    ht_text list = ht_text_in(names, sizeof names);
    for (size_t i = 0; i < ht_min(hints->count, MODULES_NAMED); i++)
        ht_text_printf(&list, "%s%s",
                       !i                     ? ""
                       : i + 1 < hints->count ? ", "
                                              : " and ",
                       hints->items[i]->module);
    if (hints->count > MODULES_NAMED)
        ht_text_printf(&list, " and %zu more", hints->count - MODULES_NAMED);
    const ht_symbol_hint *first = hints->items[0];
    return ht_format("%s %s, %s%s%s.", names,
                     hints->count > 1 ? "are stripped. For the first one's function names"
                                      : "is stripped. For its function names",
                     first->advice, first->alternative ? "; or " : "",
                     first->alternative ? first->alternative : "");
}
