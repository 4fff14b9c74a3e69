#include "tools/symbols/lines.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "tools/symbols/dwarf/line_table.h"
#include "tools/symbols/dwarf/scopes.h"
#include "tools/symbols/dwarf/units.h"
#include "tools/symbols/functions.h"
#include "tools/symbols/signature.h"

/* How far a function's type resembles an allocator's. */

/* DW_TAG_* */
enum {
    PARAMETER = 0x05,
    POINTER = 0x0f,
    TYPEDEF = 0x16,
    BASE_TYPE = 0x24,
    CONST = 0x26,
    VOLATILE = 0x35,
    RESTRICT = 0x37,
};

/* No tags of DWARF's. */
enum { VOID = 0, UNREADABLE = 0x10000 };

/* Damaged references may form a loop. */
enum { STEPS_MAX = 16 };

/* Replaces an entry by its type, without typedefs and qualifiers, and returns that type's tag. */
static uint64_t move_to_type(ht_dwarf_entry *entry)
{
    for (unsigned step = 0; step < STEPS_MAX; step++) {
        if (!entry->values[HT_ATTRIBUTE_TYPE].kind)
            return VOID;
        if (!ht_dwarf_follow(entry, HT_ATTRIBUTE_TYPE))
            break;
        if (entry->tag != TYPEDEF && entry->tag != CONST && entry->tag != VOLATILE && entry->tag != RESTRICT)
            return entry->tag;
    }
    return UNREADABLE;
}

/* A plain int is far more often an id or a descriptor. Rust's and Zig's unsigned types start with a u too. */
static bool is_size_type(const char *name)
{
    return name && (name[0] == 'u' || strstr(name, "long"));
}

static bool takes_size(const ht_dwarf_entry *function)
{
    ht_dwarf_entry child;
    uint64_t offset = function->offset;
    if (!function->has_children || !ht_dwarf_read_entry(function->unit, &offset, &child))
        return false;
    while (ht_dwarf_read_entry(function->unit, &offset, &child) && child.tag && !child.has_children)
        if (child.tag == PARAMETER && move_to_type(&child) == BASE_TYPE &&
            is_size_type(ht_dwarf_entry_string(&child, HT_ATTRIBUTE_NAME)))
            return true;
    return false;
}

/* `function` is a function or an inlined call. `has_types` says whether its unit describes types at all, as
 * one that was compiled with -g1 does not. */
static ht_signature dwarf_signature(ht_dwarf_entry function, bool has_types)
{
    for (unsigned step = 0;
         !function.values[HT_ATTRIBUTE_TYPE].kind && function.values[HT_ATTRIBUTE_ORIGIN].kind; step++)
        if (step == STEPS_MAX || !ht_dwarf_follow(&function, HT_ATTRIBUTE_ORIGIN))
            return HT_SIGNATURE_UNKNOWN;
    ht_dwarf_entry type = function;
    uint64_t result = move_to_type(&type);
    if (result == UNREADABLE || (result == VOID && !has_types))
        return HT_SIGNATURE_UNKNOWN;
    if (result != POINTER)
        return HT_SIGNATURE_OTHER;
    uint64_t target = move_to_type(&type);
    if (target == VOID)
        return takes_size(&function) ? HT_SIGNATURE_LIKE_MALLOC : HT_SIGNATURE_LIKE_STRDUP;
    const char *name = target == BASE_TYPE ? ht_dwarf_entry_string(&type, HT_ATTRIBUTE_NAME) : NULL;
    return name && (strstr(name, "char") || strcmp(name, "u8") == 0) ? HT_SIGNATURE_LIKE_STRDUP
                                                                     : HT_SIGNATURE_OTHER;
}

/* Several symbols may name one piece of code: the aliases of one function, or different functions that the
 * linker folded because their instructions were the same. This tells whose debug information is whose. */

/* What debug information calls a function. Either may be NULL. */
typedef struct {
    const char *plain;   /* as in the source, without its class or namespace */
    const char *linkage; /* as in the symbol table */
} ht_source_names;

/* Higher is surer. */
typedef enum {
    HT_OTHER_FUNCTION, /* it may as well be that of another symbol */
    HT_UNCONTESTED,    /* the names say nothing, but no other function lies there */
    HT_SIMILAR_NAME,
    HT_SAME_NAME,
} ht_name_match;

/* Whether a class's name ends just before `end`: as an identifier after its length, as template arguments, or
 * as one of the abbreviations for std. */
static bool follows_class(const char *mangled, size_t end)
{
    for (size_t at = 0; at < end; at++) {
        char *identifier;
        size_t length = isdigit((unsigned char)mangled[at]) ? strtoul(mangled + at, &identifier, 10) : 0;
        if (length && (size_t)(identifier - mangled) + length == end)
            return true;
    }
    return mangled[end - 1] == 'E' || mangled[end - 1] == '_' || mangled[end - 2] == 'S';
}

/* C++ gives one constructor or destructor several names, which differ in a digit after C, CI or D. */
static bool is_variant_digit(const char *name, size_t at)
{
    if (!ht_is_mangled(name) || at < strlen("_ZN1AC") || name[at] < '0' || name[at] > '5')
        return false;
    size_t letter = name[at - 1] == 'I' ? at - 2 : at - 1;
    return (name[letter] == 'C' || name[letter] == 'D') && follows_class(name, letter);
}

static bool same_symbol(const char *a, const char *b)
{
    size_t length = ht_symbol_stem_length(a), differences = 0;
    if (length != ht_symbol_stem_length(b))
        return false;
    for (size_t at = 0; at < length; at++)
        if (a[at] != b[at] && (differences++ || !is_variant_digit(a, at) || !is_variant_digit(b, at)))
            return false;
    return true;
}

/* A mangled name holds each identifier after its length. */
static bool holds_identifier(const char *mangled, const char *plain)
{
    plain += plain[0] == '~';
    size_t length = strcspn(plain, "<");
    char *spelled = ht_format("%zu%.*s", length, (int)length, plain);
    bool holds = strstr(mangled, spelled) != NULL;
    free(spelled);
    return holds;
}

static ht_name_match match_symbol(const char *symbol, ht_source_names names)
{
    if ((names.linkage && same_symbol(symbol, names.linkage)) ||
        (names.plain && same_symbol(symbol, names.plain)))
        return HT_SAME_NAME;
    bool similar = names.plain && ht_is_mangled(symbol) && holds_identifier(symbol, names.plain);
    return similar ? HT_SIMILAR_NAME : HT_UNCONTESTED;
}

/* Whether a function that lies where `shown` does is that one. */
static ht_name_match match_function(const ht_functions *functions, const ht_function *shown,
                                    ht_source_names names, bool linker_folds)
{
    ht_name_match match = match_symbol(shown->symbol.name, names);
    /* Compilers fold too, but not exported C functions, whose addresses must differ. So this is an alias, as
     * strdup is of __strdup. */
    if (match == HT_SAME_NAME ||
        (!linker_folds && !shown->symbol.local && !ht_is_mangled(shown->symbol.name)))
        return match;
    const ht_function *other = shown, *end = functions->items + functions->count;
    while (other > functions->items && other[-1].symbol.start == shown->symbol.start)
        other--;
    for (; other < end && other->symbol.start == shown->symbol.start; other++)
        if (!same_symbol(other->symbol.name, shown->symbol.name) &&
            match_symbol(other->symbol.name, names) >= match)
            return HT_OTHER_FUNCTION;
    return match;
}

enum { ORIGINS_MAX = 8 };

/* A further file of debug information. All zeroes is none. */
typedef struct {
    ht_elf_file file;
    ht_dwarf dwarf;
} companion;

/* A compilation unit that has been asked about. It has no lines if its functions are unknown: a line of
 * inlined code would then seem to be one of the function around it. */
typedef struct {
    ht_dwarf_unit *entries; /* the unit itself, or `split` */
    ht_dwarf_unit split;
    companion dwo;
    ht_dwarf_scopes scopes;
    ht_line_table lines;
} source_unit;

struct ht_line_finder {
    const ht_module_files *files;
    const char *path;
    ht_dwarf dwarf;
    companion shared, package;
    ht_intervals code;             /* the values are indexes into `dwarf.units` and `units` */
    HT_ARRAY(source_unit *) units; /* NULL until asked about */
    char *problem;
};

static const char missing_part[] = "this part of the debug information is missing or from another build";

static void note_problem(ht_line_finder *finder, const char *path, const char *cause)
{
    if (!finder->problem)
        finder->problem = ht_format("%s: %s", path, cause);
}

static void check_sections(ht_line_finder *finder, const char *path, const ht_dwarf *dwarf)
{
    if (dwarf->unreadable && !finder->problem)
        finder->problem = ht_format("%s: %s is damaged, or is compressed with zstd and that is not installed",
                                    path, dwarf->unreadable);
}

static void close_companion(companion *extra)
{
    if (extra->file.path)
        ht_dwarf_release(&extra->dwarf);
    ht_elf_file_close(&extra->file);
}

static void add_unit_code(ht_line_finder *finder, const ht_dwarf_entry *root, size_t index)
{
    ht_dwarf_add_ranges(root, &finder->code, index);
    if (root->tag != HT_TAG_COMPILE_UNIT || root->values[HT_ATTRIBUTE_RANGES].kind ||
        root->values[HT_ATTRIBUTE_HIGH_PC].kind)
        return;
    /* Strict DWARF 2 cannot say where a unit of several sections lies. */
    ht_line_table lines = ht_line_table_read(root);
    for (size_t i = 0; i < lines.code.count; i++)
        ht_intervals_add(&finder->code, lines.code.items[i].start, lines.code.items[i].end, index);
    ht_line_table_release(&lines);
}

ht_line_finder *ht_line_finder_create(const ht_module_files *files)
{
    const ht_elf_file *file = files->binary.elf.has_lines ? &files->binary : &files->debug;
    if (!file->elf.has_lines)
        return NULL;
    ht_line_finder *finder = ht_alloc(1, sizeof *finder);
    *finder = (ht_line_finder){.files = files, .path = file->path, .dwarf = ht_dwarf_of(&file->elf, false)};
    if (file->elf.shared_link && ht_find_shared_file(files, file, &finder->shared.file)) {
        finder->shared.dwarf = ht_dwarf_of(&finder->shared.file.elf, false);
        finder->dwarf.shared = &finder->shared.dwarf;
    } else if (file->elf.shared_link) {
        note_problem(finder, file->elf.shared_link, missing_part);
    }
    if (ht_find_package_file(files, &finder->package.file))
        finder->package.dwarf = ht_dwarf_of(&finder->package.file.elf, true);

    ht_dwarf_list_units(&finder->dwarf);
    ht_dwarf_entry root;
    for (size_t i = 0; i < finder->dwarf.units.count; i++)
        if (ht_dwarf_read_root(&finder->dwarf.units.items[i], &root))
            add_unit_code(finder, &root, i);
    ht_intervals_sort(&finder->code);
    return finder;
}

void ht_line_finder_destroy(ht_line_finder *finder)
{
    if (!finder)
        return;
    for (size_t i = 0; i < finder->units.count; i++) {
        source_unit *unit = finder->units.items[i];
        if (unit) {
            ht_dwarf_release_scopes(&unit->scopes);
            ht_line_table_release(&unit->lines);
            close_companion(&unit->dwo);
            free(unit);
        }
    }
    close_companion(&finder->shared);
    close_companion(&finder->package);
    ht_dwarf_release(&finder->dwarf);
    free(finder->units.items);
    free(finder->code.items);
    free(finder->problem);
    free(finder);
}

static bool find_split_unit(ht_line_finder *finder, const ht_dwarf_entry *skeleton, source_unit *unit)
{
    if (finder->package.file.path &&
        ht_dwarf_find_split_unit(&finder->package.dwarf, skeleton->unit, &unit->split))
        return true;
    const char *name = ht_dwarf_entry_string(skeleton, HT_ATTRIBUTE_DWO_NAME);
    const char *folder = ht_dwarf_entry_string(skeleton, HT_ATTRIBUTE_COMP_DIR);
    char *path = name[0] == '/' || !folder ? ht_copy(name) : ht_format("%s/%s", folder, name);
    bool found = false;
    for (unsigned place = 0; !found && ht_find_dwo_file(finder->files, path, &place, &unit->dwo.file);) {
        unit->dwo.dwarf = ht_dwarf_of(&unit->dwo.file.elf, true);
        found = ht_dwarf_find_split_unit(&unit->dwo.dwarf, skeleton->unit, &unit->split);
        check_sections(finder, unit->dwo.file.path, &unit->dwo.dwarf);
        if (!found)
            close_companion(&unit->dwo);
    }
    if (!found)
        note_problem(finder, path, missing_part);
    free(path);
    return found;
}

static const source_unit *unit_at(ht_line_finder *finder, size_t index)
{
    source_unit **known = HT_AT(finder->units, index);
    if (*known)
        return *known;
    source_unit *unit = *known = ht_alloc(1, sizeof *unit);
    unit->entries = &finder->dwarf.units.items[index];
    ht_dwarf_entry root;
    if (!ht_dwarf_read_root(unit->entries, &root))
        return unit;
    if (ht_dwarf_entry_string(&root, HT_ATTRIBUTE_DWO_NAME)) {
        if (!find_split_unit(finder, &root, unit))
            return unit;
        unit->entries = &unit->split;
    }
    unit->scopes = ht_dwarf_read_scopes(unit->entries);
    if (unit->scopes.damaged)
        note_problem(finder, finder->path, "its debug information is damaged, or of an unknown kind");
    else
        unit->lines = ht_line_table_read(&root);
    return unit;
}

/* What a scope's entry and its origins say of it. Anything may be unknown. */
typedef struct {
    ht_source_names names;
    uint64_t declared_line;
    uint64_t declared_file; /* in this unit's line table; UINT64_MAX if it is not said in those terms */
    uint64_t call_file, call_line;
} description;

static description describe(const source_unit *unit, size_t scope)
{
    description found = {.declared_file = UINT64_MAX};
    ht_dwarf_entry entry;
    uint64_t offset = unit->scopes.all.items[scope].entry;
    if (!ht_dwarf_read_entry(unit->entries, &offset, &entry))
        return found;
    found.call_file = entry.values[HT_ATTRIBUTE_CALL_FILE].number;
    found.call_line = entry.values[HT_ATTRIBUTE_CALL_LINE].number;
    unsigned origins = 0;
    do {
        if (!found.names.plain)
            found.names.plain = ht_dwarf_entry_string(&entry, HT_ATTRIBUTE_NAME);
        if (!found.names.linkage)
            found.names.linkage = ht_dwarf_entry_string(&entry, HT_ATTRIBUTE_LINKAGE_NAME);
        if (!found.declared_line)
            found.declared_line = entry.values[HT_ATTRIBUTE_DECL_LINE].number;
        if (found.declared_file == UINT64_MAX && entry.unit == unit->entries &&
            entry.values[HT_ATTRIBUTE_DECL_FILE].kind)
            found.declared_file = entry.values[HT_ATTRIBUTE_DECL_FILE].number;
    } while (++origins < ORIGINS_MAX && ht_dwarf_follow(&entry, HT_ATTRIBUTE_ORIGIN));
    return found;
}

typedef struct {
    const ht_functions *functions;
    const ht_function *shown;
    uint64_t address;
    bool linker_folds;
} question;

/* One account of the code at an address. */
typedef struct {
    ht_name_match match;
    const source_unit *unit;     /* NULL if there is none to be trusted */
    const ht_interval *function; /* NULL for code that has lines alone, as assembly has */
    const ht_line_row *row;      /* NULL if only the inlined calls are known */
} claim;

/* Functions that were folded into one each keep a sequence of rows for its addresses. A function's own is
 * the one that starts soonest after its declaration. NULL if that does not tell them apart. */
static const ht_line_row *find_row(const question *asked, const source_unit *unit, uint64_t start,
                                   const description *function)
{
    const ht_line_table *lines = &unit->lines;
    const ht_line_row *best = NULL;
    uint64_t nearest = UINT64_MAX;
    for (const ht_interval *code = NULL; (code = ht_intervals_next(&lines->code, asked->address, code));) {
        const ht_line_row *first = ht_line_row_starting(lines, code->value, start);
        const ht_line_row *row = ht_line_row_covering(lines, code->value, asked->address);
        /* A row from before the start is another function's. Lines alone count only if they fit the symbol.
         */
        if (function ? row->address < start : !first)
            continue;
        uint64_t distance = UINT32_MAX;
        if (first && function && function->declared_line && first->line >= function->declared_line &&
            (first->file == function->declared_file || function->declared_file == UINT64_MAX))
            distance = first->line - function->declared_line;
        if (distance < nearest)
            best = row;
        else if (distance == nearest && best && (best->file != row->file || best->line != row->line))
            best = NULL;
        nearest = ht_min(nearest, distance);
    }
    return best;
}

/* Keeps the better claim. Every unit that uses an inline function describes the one copy that is left, so
 * claims of equal standing count only if they name the symbol or agree on the line. */
static void weigh(claim *best, claim other)
{
    if (other.match > best->match)
        *best = other;
    else if (other.match == best->match && other.match != HT_SAME_NAME &&
             !(best->row && other.row && best->row->line == other.row->line))
        best->unit = NULL;
}

static void weigh_unit(const question *asked, const source_unit *unit, claim *best)
{
    const ht_dwarf_scopes *scopes = &unit->scopes;
    uint64_t start = asked->shown->symbol.start;
    bool has_function = false;
    for (const ht_interval *code = NULL; (code = ht_intervals_next(&scopes->code, asked->address, code));) {
        if (scopes->all.items[code->value].function != code->value)
            continue;
        has_function = true;
        description function = describe(unit, code->value);
        ht_name_match match =
            match_function(asked->functions, asked->shown, function.names, asked->linker_folds);
        if (code->start == start || match == HT_SAME_NAME)
            weigh(best, (claim){match, unit, code, find_row(asked, unit, code->start, &function)});
    }
    const ht_line_row *row = has_function ? NULL : find_row(asked, unit, start, NULL);
    if (!row)
        return;
    ht_name_match match =
        match_function(asked->functions, asked->shown, (ht_source_names){0}, asked->linker_folds);
    weigh(best, (claim){match, unit, NULL, row});
}

static ht_source_line line_at(const source_unit *unit, uint64_t file, uint64_t line)
{
    char *path = line ? ht_line_table_path(&unit->lines, file) : NULL;
    return (ht_source_line){.file = path, .line = path ? (uint32_t)line : 0};
}

static ht_signature signature_of(const source_unit *unit, size_t scope)
{
    ht_dwarf_entry entry;
    uint64_t offset = unit->scopes.all.items[scope].entry;
    return ht_dwarf_read_entry(unit->entries, &offset, &entry)
               ? dwarf_signature(entry, unit->scopes.has_types)
               : HT_SIGNATURE_UNKNOWN;
}

static ht_source_lines lines_of(claim found, uint64_t address)
{
    ht_source_lines lines = {0};
    *HT_PUSH(lines) = found.row ? line_at(found.unit, found.row->file, found.row->line) : (ht_source_line){0};
    if (!found.function)
        return lines;
    const ht_dwarf_scopes *scopes = &found.unit->scopes;
    size_t function = found.function->value, scope = function;
    for (const ht_interval *code = NULL; (code = ht_intervals_next(&scopes->code, address, code));)
        if (scopes->all.items[code->value].function == function)
            scope = ht_max(scope, code->value);
    for (; scope != function; scope = scopes->all.items[scope].parent) {
        description call = describe(found.unit, scope);
        bool mangled = call.names.linkage && ht_is_mangled(call.names.linkage);
        lines.items[lines.count - 1].function = mangled ? call.names.linkage : call.names.plain;
        lines.items[lines.count - 1].signature = signature_of(found.unit, scope);
        *HT_PUSH(lines) = line_at(found.unit, call.call_file, call.call_line);
    }
    lines.items[lines.count - 1].signature = signature_of(found.unit, function);
    return lines;
}

ht_source_lines ht_find_lines(ht_line_finder *finder, const ht_functions *functions, uint64_t address)
{
    question asked = {functions, ht_functions_find(functions, address), address,
                      finder->dwarf.elf.linker_folds};
    claim best = {HT_OTHER_FUNCTION, NULL, NULL, NULL};
    for (const ht_interval *code = NULL; asked.shown && best.match != HT_SAME_NAME &&
                                         (code = ht_intervals_next(&finder->code, address, code));)
        weigh_unit(&asked, unit_at(finder, code->value), &best);
    ht_source_lines lines = best.unit ? lines_of(best, address) : (ht_source_lines){0};
    check_sections(finder, finder->path, &finder->dwarf);
    check_sections(finder, finder->shared.file.path, &finder->shared.dwarf);
    check_sections(finder, finder->package.file.path, &finder->package.dwarf);
    return lines;
}

const char *ht_line_finder_problem(const ht_line_finder *finder)
{
    return finder->problem;
}
