#include "tools/output/stack.h"

#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/names.h"
#include "tools/analysis/sites/runtime.h"
#include "tools/support/strings.h"
#include "tools/support/terminal.h"

enum { NAME_WIDTH = 56 };

static void json_source(ht_json *json, ht_source_excerpt source)
{
    if (!source.count && !source.problem)
        return;
    ht_json_array(json, "source");
    for (uint32_t i = 0; i < source.count; i++) {
        ht_json_object(json, NULL);
        ht_json_uint(json, "line", source.first_line + i);
        ht_json_string(json, "text", source.lines[i]);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
    ht_json_string(json, "source_problem", source.problem);
}

void ht_json_stack_as(ht_json *json, ht_namer *namer, uint32_t stack, bool with_lines)
{
    ht_json_array(json, "stack");
    ht_walk walk = ht_walk_stack(namer, stack, HT_ALL_LINES);
    for (const ht_location *location; (location = ht_walk_next(&walk));) {
        ht_json_object(json, NULL);
        ht_json_string(json, "function", location->function);
        ht_json_string(json, "file", location->file);
        ht_json_uint_or_null(json, "line", with_lines && location->line, location->line);
        ht_json_string(json, "module", location->module);
        ht_json_end_object(json);
    }
    ht_json_end_array(json);
    ht_json_uint_or_null(json, "site_index", stack >= HT_FIRST_FRAME, ht_namer_site_index(namer, stack));
    static const char *const ends[] = {
        [HT_STACK_ENTRY] = "entry", [HT_STACK_LIMITED] = "limit", [HT_STACK_CUT] = "cut"};
    bool unwound = stack >= HT_FIRST_FRAME && ht_namer_catalog(namer)->recorded;
    ht_json_string(json, "stack_end", unwound ? ends[walk.next_frame] : NULL);
    json_source(json, ht_namer_source(namer, ht_namer_site(namer, stack)));
}

void ht_json_stack_item(ht_json *json, ht_namer *namer, uint32_t stack, const char *key, uint64_t value)
{
    ht_json_object(json, NULL);
    ht_json_stack(json, namer, stack);
    ht_json_uint(json, key, value);
    ht_json_end_object(json);
}

/* Moves back to the start of a UTF-8 character. */
static size_t character_at(const char *text, size_t at)
{
    while (at && (text[at] & 0xC0) == 0x80)
        at--;
    return at;
}

/* The end of a qualified name says most, but the start of a mangled one. */
static char *function_text(ht_namer *namer, const ht_location *location)
{
    const char *name = ht_namer_short_name(namer, location);
    size_t length = strlen(name);
    if (length <= NAME_WIDTH)
        return ht_copy(name);
    size_t kept = NAME_WIDTH - strlen("...");
    size_t head = ht_starts_with(name, "_Z") ? kept : kept / 3;
    return ht_format("%.*s...%s", (int)character_at(name, head), name,
                     name + character_at(name, length - (kept - head)));
}

char *ht_location_text(ht_namer *namer, const ht_location *location)
{
    char *function = function_text(namer, location);
    const char *place = location->file ? location->file : location->named ? location->module : NULL;
    if (!place)
        return function;
    char *text = location->file && location->line
                     ? ht_format("%s (%s:%u)", function, ht_base_name(place), location->line)
                     : ht_format("%s (%s)", function, ht_base_name(place));
    free(function);
    return text;
}

char *ht_function_text(ht_namer *namer, const ht_location *location, const uint32_t *lines, bool more)
{
    char numbers[64];
    ht_text list = ht_text_in(numbers, sizeof numbers);
    for (; *lines; lines++)
        ht_text_printf(&list, "%s%u", list.length ? "," : ":", *lines);
    char *function = function_text(namer, location);
    char *text =
        ht_format("%s (%s%s%s)", function, ht_base_name(location->file), numbers, more ? ",..." : "");
    free(function);
    return text;
}

char *ht_site_text(ht_namer *namer, uint32_t stack)
{
    const ht_location *site = ht_namer_site(namer, stack);
    if (!site)
        return ht_copy(HT_NO_STACK_NAME);
    /* Such as the pool for exceptions, which every C++ program has and nobody knows by its address. */
    if (!site->named && site->module && ht_namer_passes_over(namer, site) &&
        ht_is_runtime_buffer(ht_namer_catalog(namer), ht_namer_symbols(namer), stack))
        return ht_format("a buffer of %s itself", ht_base_name(site->module));
    ht_namer_note_shown(namer, site);
    return ht_location_text(namer, site);
}

char *ht_callers_text(ht_namer *namer, uint32_t stack, size_t width)
{
    const ht_location *callers[HT_SHORT_STACK_CALLERS];
    size_t count = ht_namer_callers(namer, stack, callers);
    char *text = ht_copy("");
    for (size_t i = 0; i < count; i++) {
        char *name = function_text(namer, callers[i]);
        size_t kept_free = i + 1 < count ? strlen(" < ...") : 0;
        bool fits = i == 0 || strlen(text) + strlen(" < ") + strlen(name) + kept_free <= width;
        char *longer = ht_format("%s%s< %s", text, i ? " " : "", fits ? name : "...");
        free(name);
        free(text);
        text = longer;
        if (!fits)
            break;
    }
    return text;
}

char *ht_site_and_callers_text(ht_namer *namer, uint32_t stack)
{
    char *site = ht_site_text(namer, stack), *callers = ht_callers_text(namer, stack, HT_CALLERS_WIDTH);
    char *text = ht_format("%s%s%s", site, *callers ? " " : "", callers);
    free(site);
    free(callers);
    return text;
}

void ht_print_short_stack(FILE *out, ht_namer *namer, uint32_t stack, unsigned indent, size_t callers)
{
    if (stack < HT_FIRST_FRAME)
        ht_print(out, HT_DIM, "%*s%s\n", (int)indent, "", HT_NO_STACK_NAME);
    ht_walk walk = ht_walk_from_site(namer, stack);
    size_t shown = 0;
    for (const ht_location *location; shown <= callers && (location = ht_walk_next(&walk));) {
        if (shown && ht_namer_passes_over(namer, location))
            continue;
        char *text = ht_location_text(namer, location);
        ht_print(out, shown ? HT_DIM : HT_PLAIN, "%*s%s%s\n", (int)indent, "", shown ? "< " : "", text);
        free(text);
        shown++;
    }
}

void ht_add_source_rows(ht_table *table, ht_namer *namer, const ht_location *location)
{
    ht_source_excerpt source = ht_namer_source(namer, location);
    int digits = snprintf(NULL, 0, "%u", source.first_line + source.count - 1);
    for (uint32_t i = 0; i < source.count + (source.problem != NULL); i++) {
        ht_table_last(table);
        uint32_t line = source.first_line + i;
        if (i == source.count)
            ht_table_cell(table, "  (%s)", source.problem);
        else
            ht_table_cell(table, "  %s %*u |%s%s", line == location->line ? ">" : " ", digits, line,
                          *source.lines[i] ? " " : "", source.lines[i]);
    }
}

/* "a, b and 3 more". At least one is named. */
static char *list_text(ht_name_list names, size_t width)
{
    char *text = ht_copy("");
    for (size_t i = 0; i < names.count; i++) {
        size_t left = names.count - i;
        bool fits =
            !i || !width || left == 1 || strlen(text) + strlen(names.items[i]) + strlen(", ") <= width;
        char *longer = fits ? ht_format("%s%s%s", text,
                                        !i         ? ""
                                        : left > 1 ? ", "
                                                   : " and ",
                                        names.items[i])
                            : ht_format("%s and %zu more", text, left);
        free(text);
        text = longer;
        if (!fits)
            break;
    }
    return text;
}

char *ht_passed_over_text(ht_namer *namer, size_t width)
{
    enum { OTHER_WORDS = 68, LEAST_ROOM = 20 };
    ht_name_list wrappers = ht_namer_wrappers(namer), libraries = ht_namer_libraries(namer);
    bool both = wrappers.count && libraries.count;
    size_t room = width ? (ht_max(width, OTHER_WORDS + LEAST_ROOM) - OTHER_WORDS) / (both ? 2 : 1) : 0;
    char *functions = list_text(wrappers, room), *headers = list_text(libraries, room), *text = NULL;
    if (wrappers.count || libraries.count)
        text = ht_format("Passed over %s%s%s%s%s; --keep-wrappers shows %s.",
                         wrappers.count > 1 ? "the wrappers "
                         : wrappers.count   ? "the wrapper "
                                            : "",
                         functions, both ? ", and " : "", libraries.count ? "the headers of " : "", headers,
                         wrappers.count > 1 || libraries.count ? "them" : "it");
    free(functions);
    free(headers);
    free(wrappers.items);
    free(libraries.items);
    return text;
}
