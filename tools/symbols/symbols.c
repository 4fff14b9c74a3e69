#include "tools/symbols/symbols.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/support/symbol_root.h"
#include "tools/support/terminal.h"
#include "tools/symbols/demangle.h"
#include "tools/symbols/lines.h"

/* One build of one file, however often and wherever it was loaded. */
typedef struct {
    ht_module module;
    ht_module_files files;
    ht_functions functions;
    ht_line_finder *line_finder; /* NULL until lines are asked for, and if there are none */
    bool warned_of_lines;
    bool has_kept_names;
    ht_symbol_hint hint; /* all zeroes until it is asked for */
    ht_map places;       /* of known_place */
} image;

/* What is known of one return address. It owns its strings, but for the module's path. */
typedef struct {
    ht_location function;
    image *image; /* NULL if there is no more to learn */
    uint64_t address;
    ht_location *locations; /* NULL until located; the last borrows the function's name */
    size_t count;
} place;

typedef struct {
    uint64_t address; /* in the file */
    uint32_t place;
} known_place;

struct ht_symbols {
    const ht_catalog *catalog;
    char *sysroot;
    ht_demangler demangler;
    bool ignores_inlining;
    HT_ARRAY(image *) images;
    HT_ARRAY(image *) image_of_module;
    HT_ARRAY(place *) places;
    HT_ARRAY(uint32_t) place_of_frame; /* places count from 1 here, and 0 is one not yet looked up */
};

ht_symbols *ht_symbols_create(const ht_catalog *catalog, const char *sysroot)
{
    ht_symbols *symbols = ht_alloc(1, sizeof *symbols);
    symbols->catalog = catalog;
    symbols->sysroot = sysroot ? ht_copy(sysroot) : ht_symbol_root_of(&catalog->process);
    return symbols;
}

static void destroy_place(place *known)
{
    for (size_t i = 0; i < known->count; i++) {
        free((char *)known->locations[i].file);
        if (known->locations[i].inlined)
            free((char *)known->locations[i].function);
    }
    free((char *)known->function.function);
    free(known->locations);
    free(known);
}

static void destroy_image(image *build)
{
    ht_line_finder_destroy(build->line_finder);
    ht_module_files_close(&build->files);
    ht_map_clear(&build->places);
    free(build->functions.items);
    free(build->hint.advice);
    free(build);
}

void ht_symbols_destroy(ht_symbols *symbols)
{
    if (!symbols)
        return;
    for (size_t i = 0; i < symbols->places.count; i++)
        destroy_place(symbols->places.items[i]);
    for (size_t i = 0; i < symbols->images.count; i++)
        destroy_image(symbols->images.items[i]);
    ht_demangler_stop(&symbols->demangler);
    free(symbols->images.items);
    free(symbols->image_of_module.items);
    free(symbols->places.items);
    free(symbols->place_of_frame.items);
    free(symbols->sysroot);
    free(symbols);
}

static bool same_build(const ht_module *a, const ht_module *b)
{
    return strcmp(a->path, b->path) == 0 && a->end - a->start == b->end - b->start &&
           a->build_id_size == b->build_id_size && memcmp(a->build_id, b->build_id, a->build_id_size) == 0;
}

/* The last moment at which the process is known to have run; 0 if the input is no recording. */
static uint64_t traced_unix_ms(const ht_catalog *catalog)
{
    uint64_t duration = catalog->rss.count ? catalog->rss.items[catalog->rss.count - 1].time_ms : 0;
    return catalog->recorded ? catalog->process.start_unix_ms + duration : 0;
}

/* Returns whether the trace has any for this build. */
static bool add_kept_functions(const ht_catalog *catalog, image *build)
{
    size_t before = build->functions.count;
    if (catalog->fetch_kept_functions)
        catalog->fetch_kept_functions(catalog->source);
    for (size_t i = 0; i < catalog->kept_functions.count; i++) {
        const ht_kept_function *kept = &catalog->kept_functions.items[i];
        if (kept->module < catalog->modules.count &&
            same_build(&catalog->modules.items[kept->module], &build->module))
            HT_PUSH(build->functions)->symbol =
                (ht_elf_function){kept->start, kept->start + kept->size, kept->name, false};
    }
    ht_functions_sort(&build->functions);
    return build->functions.count > before;
}

static void warn_of_missing_file(const image *build)
{
    if (build->has_kept_names)
        ht_warn("%s; using the function names that the trace kept, without lines or inlined functions",
                build->files.problem);
    else
        ht_warn("%s, so its frames have no names; record again, or give --sysroot a folder that has the "
                "traced file",
                build->files.problem);
}

/* Every library of some distributions has that section, so one warning is enough. */
static void warn_of_packed_names(const char *path)
{
    static bool warned;
    if (!warned)
        ht_warn(
            "%s: .gnu_debugdata is damaged, or xz is not installed, so the function names in it are missing",
            path);
    warned = true;
}

static image *open_image(ht_symbols *symbols, const ht_module *module)
{
    image *build = ht_alloc(1, sizeof *build);
    build->module = *module;
    build->places = ht_map_of(sizeof(known_place));
    if (module->path[0]) {
        build->files = ht_module_files_open(module, symbols->sysroot, traced_unix_ms(symbols->catalog));
        ht_module_files_fetch(&build->files, module);
    }
    build->functions = ht_functions_of(&build->files);
    /* A trace keeps no names for system files, and looking for them takes time. */
    if (build->files.problem || (ht_module_files_stripped(&build->files) && !ht_is_system_file(module->path)))
        build->has_kept_names = add_kept_functions(symbols->catalog, build);
    if (build->files.problem)
        warn_of_missing_file(build);
    if (build->files.has_mini_debug && !build->files.mini_debug.file.size && !build->files.debug.path)
        warn_of_packed_names(module->path);
    return *HT_PUSH(symbols->images) = build;
}

static image *image_of(ht_symbols *symbols, uint32_t id)
{
    const ht_module *module = &symbols->catalog->modules.items[id];
    image **build = HT_AT(symbols->image_of_module, id);
    for (size_t i = 0; !*build && i < symbols->images.count; i++)
        if (same_build(&symbols->images.items[i]->module, module))
            *build = symbols->images.items[i];
    return *build ? *build : (*build = open_image(symbols, module));
}

static uint32_t add_place(ht_symbols *symbols, place known, const char *module)
{
    known.function.module = module[0] ? module : NULL;
    *(*HT_PUSH(symbols->places) = ht_alloc(1, sizeof known)) = known;
    return (uint32_t)symbols->places.count;
}

static place name_address(ht_symbols *symbols, image *build, uint64_t address)
{
    const ht_function *function = ht_functions_find(&build->functions, address - 1);
    uint64_t size = function ? function->symbol.end - function->symbol.start
                             : ht_elf_unnamed_function_size(&build->files.binary.elf, address - 1);
    ht_location location = {.named = function != NULL, .code_size = (uint32_t)ht_min(size, UINT32_MAX)};
    if (function) {
        location.function =
            ht_demangle(&symbols->demangler, ht_functions_name(&build->functions, address - 1));
        return (place){.function = location, .image = build, .address = address};
    }
    const char *path = build->module.path;
    location.function = ht_format("%s%s0x%" PRIx64, basename(path), path[0] ? "+" : "", address);
    return (place){.function = location};
}

/* A log has no build ID, so the file is trusted only where it agrees with the log. */
static bool file_confirms(ht_symbols *symbols, const ht_frame *frame, const char *given)
{
    const ht_module *module = &symbols->catalog->modules.items[frame->module];
    if (module->start == module->end)
        return false;
    char *name =
        ht_functions_name(&image_of(symbols, frame->module)->functions, frame->address - module->bias - 1);
    bool same = name && strcmp(name, given) == 0;
    free(name);
    return same;
}

static uint32_t look_up(ht_symbols *symbols, uint32_t id)
{
    const ht_catalog *catalog = symbols->catalog;
    const ht_frame *frame = &catalog->frames.items[id];
    const ht_module *module = &catalog->modules.items[frame->module];
    const char *given = id < catalog->frame_names.count ? catalog->frame_names.items[id] : NULL;
    if (given && !file_confirms(symbols, frame, given)) {
        ht_location named = {.function = ht_demangle(&symbols->demangler, ht_copy(given)), .named = true};
        named.is_label = !frame->address && strcmp(named.function, given) == 0;
        return add_place(symbols, (place){.function = named}, module->path);
    }
    image *build = image_of(symbols, frame->module);
    known_place *known = ht_map_at(&build->places, frame->address - module->bias);
    if (!known->place)
        known->place = add_place(symbols, name_address(symbols, build, known->address), module->path);
    return known->place;
}

static place *place_of(ht_symbols *symbols, uint32_t frame)
{
    uint32_t *number = HT_AT(symbols->place_of_frame, frame);
    if (!*number)
        *number = look_up(symbols, frame);
    return symbols->places.items[*number - 1];
}

const ht_location *ht_symbols_function(ht_symbols *symbols, uint32_t frame)
{
    return &place_of(symbols, frame)->function;
}

static ht_source_lines find_lines(const place *known)
{
    image *build = known->image;
    if (!build || (!build->line_finder && !(build->line_finder = ht_line_finder_create(&build->files))))
        return (ht_source_lines){0};
    ht_source_lines lines = ht_find_lines(build->line_finder, &build->functions, known->address - 1);
    const char *problem = ht_line_finder_problem(build->line_finder);
    if (problem && !build->warned_of_lines)
        ht_warn("%s, so some frames of %s lack lines or inlined functions", problem,
                basename(build->module.path));
    build->warned_of_lines = problem != NULL;
    return lines;
}

static void locate(ht_symbols *symbols, place *known)
{
    ht_source_lines lines = find_lines(known);
    if (lines.count == 0)
        *HT_PUSH(lines) = (ht_source_line){0};
    known->locations = ht_alloc(lines.count, sizeof *known->locations);
    for (size_t i = 0; i < lines.count; i++) {
        ht_source_line *line = &lines.items[i];
        ht_location location = known->function;
        location.file = line->file;
        location.line = line->line;
        location.signature = line->signature;
        location.inlined = i + 1 < lines.count;
        location.code_size = location.inlined ? 0 : location.code_size;
        if (location.inlined && !line->function) {
            free(line->file);
            continue;
        }
        if (location.inlined)
            location.function = ht_demangle(&symbols->demangler, ht_copy(line->function));
        known->locations[known->count++] = location;
    }
    free(lines.items);
}

const ht_location *ht_symbols_locate(ht_symbols *symbols, uint32_t frame, size_t *count)
{
    place *known = place_of(symbols, frame);
    if (!known->locations)
        locate(symbols, known);
    *count = symbols->ignores_inlining ? 1 : known->count;
    return known->locations + known->count - *count;
}

const ht_symbol_hint *ht_symbols_hint(ht_symbols *symbols, const ht_location *location)
{
    for (size_t i = 0; !location->named && location->module && i < symbols->images.count; i++) {
        image *build = symbols->images.items[i];
        if (strcmp(build->module.path, location->module) != 0 || !ht_module_files_stripped(&build->files))
            continue;
        if (!build->hint.advice)
            build->hint = ht_symbol_hint_for(&build->files, build->module.path);
        return &build->hint;
    }
    return NULL;
}

ht_source_excerpt ht_symbols_source(const ht_symbols *symbols, const ht_location *location)
{
    if (!location->file)
        return (ht_source_excerpt){.problem = ht_copy("no source without debug information")};
    /* A copy of the module may be younger than the build, but the run is not. */
    uint64_t built_unix_ms =
        symbols->catalog->recorded ? symbols->catalog->process.start_unix_ms : UINT64_MAX;
    for (size_t i = 0; location->module && i < symbols->images.count; i++) {
        const image *build = symbols->images.items[i];
        if (build->files.binary.path && strcmp(build->module.path, location->module) == 0)
            built_unix_ms = ht_min(built_unix_ms, build->files.binary.mapped.changed_unix_ms);
    }
    return ht_source_excerpt_read(location->file, location->line, symbols->sysroot, built_unix_ms);
}

bool ht_symbols_need_kept_names(ht_symbols *symbols)
{
    const ht_catalog *catalog = symbols->catalog;
    for (size_t i = 0; i < catalog->kept_functions.count; i++) {
        uint32_t module = catalog->kept_functions.items[i].module;
        if (module < catalog->modules.count && image_of(symbols, module)->files.problem)
            return true;
    }
    return false;
}

void ht_symbols_ignore_inlining(ht_symbols *symbols)
{
    symbols->ignores_inlining = true;
}
