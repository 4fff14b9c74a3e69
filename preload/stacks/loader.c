#include "preload/stacks/loader.h"

#include <dlfcn.h>
#include <string.h>
#include <sys/auxv.h>

#include "core/base/text.h"
#include "preload/system/image.h"

static void read_segments(ht_object *object)
{
    uintptr_t start = UINTPTR_MAX, end = 0;
    for (size_t i = 0; i < object->segment_count; i++) {
        const ht_segment *segment = &object->segments[i];
        uintptr_t address = object->bias + segment->p_vaddr;
        if (segment->p_type == PT_GNU_EH_FRAME)
            object->eh_frame_header = address;
        if (segment->p_type == PT_LOAD) {
            start = ht_min(start, address);
            end = ht_max(end, address + segment->p_memsz);
        }
    }
    if (start < end)
        object->extent = (ht_address_range){start, end - start};
}

enum { PAGE = 4096 };

/* NULL unless the object starts with one. */
static const ElfW(Ehdr) * elf_header(const ht_object *object)
{
    static _Atomic uintptr_t last_readable; /* saves a system call for each return address */
    const void *header = (const void *)object->extent.start;
    uintptr_t key = ht_mix(object->extent.start ^ object->extent.size << 32, (uintptr_t)object->token);
    if (key != last_readable && !ht_readable((uintptr_t)header, PAGE))
        return NULL;
    last_readable = key;
    return memcmp(header, ELFMAG, SELFMAG) == 0 ? header : NULL;
}

/* Whether the table of segments at `address` says that it is loaded there itself. */
static bool is_segment_table(const ht_object *object, const ElfW(Ehdr) * header, uintptr_t address)
{
    const ht_segment *table = (const void *)address;
    if (address % _Alignof(ht_segment) || !ht_readable(address, header->e_phnum * sizeof *table))
        return false;
    for (size_t i = 0; i < header->e_phnum; i++)
        if (table[i].p_type == PT_LOAD && header->e_phoff - table[i].p_offset < table[i].p_filesz &&
            object->bias + table[i].p_vaddr + (header->e_phoff - table[i].p_offset) == address)
            return true;
    return false;
}

/* patchelf moves the table to a new segment at the end. Only the table itself says where that is loaded, but
 * its place within a page is the same as in the file. */
static void find_moved_segments(ht_object *object)
{
    const ElfW(Ehdr) *header = elf_header(object);
    for (size_t page = ht_round_up(object->extent.size, PAGE) / PAGE; header && page-- > 0;) {
        uintptr_t address = object->extent.start + page * PAGE + header->e_phoff % PAGE;
        if (is_segment_table(object, header, address)) {
            object->segments = (const void *)address;
            object->segment_count = header->e_phnum;
            return;
        }
    }
}

#if HT_HAS_FIND_OBJECT

#pragma weak _dl_find_object

/* Linkers put the table of segments in the header's page, which saves asking. */
static void find_segments(ht_object *object)
{
    const ElfW(Ehdr) *header = object->is_program ? NULL : elf_header(object);
    if (object->is_program) {
        object->segments = (const void *)getauxval(AT_PHDR);
        object->segment_count = getauxval(AT_PHNUM);
    } else if (header && header->e_phoff + header->e_phnum * sizeof(ht_segment) <= PAGE) {
        object->segments = (const void *)((uintptr_t)header + header->e_phoff);
        object->segment_count = header->e_phnum;
    }
}

bool ht_loader_find(uintptr_t address, ht_object *object)
{
    struct dl_find_object found;
    if (_dl_find_object((void *)address, &found) != 0)
        return false;
    const struct link_map *map = found.dlfo_link_map;
    uintptr_t start = (uintptr_t)found.dlfo_map_start;
    *object = (ht_object){
        .token = map,
        .name = map->l_name,
        .bias = map->l_addr,
        .extent = {start, (uintptr_t)found.dlfo_map_end - start},
        .eh_frame_header = (uintptr_t)found.dlfo_eh_frame,
        .is_program = !map->l_prev && !map->l_name[0],
    };
    find_segments(object);
    read_segments(object);
    return true;
}

#else

typedef struct {
    uintptr_t address;
    ht_object *object;
} search;

static int try_object(struct dl_phdr_info *info, size_t size, void *context)
{
    (void)size;
    const search *wanted = context;
    *wanted->object = (ht_object){
        .token = info->dlpi_name,
        .name = info->dlpi_name,
        .bias = info->dlpi_addr,
        .segments = info->dlpi_phdr,
        .segment_count = info->dlpi_phnum,
        .is_program = (uintptr_t)info->dlpi_phdr == getauxval(AT_PHDR),
    };
    read_segments(wanted->object);
    return ht_address_range_has(wanted->object->extent, wanted->address);
}

bool ht_loader_find(uintptr_t address, ht_object *object)
{
    return dl_iterate_phdr(try_object, &(search){address, object});
}

#endif

ht_address_range ht_loader_extent(void)
{
    /* The kernel gives no base when the loader is run as a program. */
    uintptr_t base = getauxval(AT_BASE);
    ht_object loader;
    return ht_loader_find(base ? base : _r_debug.r_ldbase, &loader) ? loader.extent : (ht_address_range){0};
}

bool ht_loader_is_busy(void)
{
    return _r_debug.r_state != RT_CONSISTENT;
}

static void read_build_id(const ht_object *object, const ht_segment *notes, ht_module *module)
{
    uint64_t start = object->bias + notes->p_vaddr, unit = notes->p_align == 8 ? 8 : 4;
    if (!ht_readable(start, notes->p_filesz))
        return;
    for (uint64_t at = 0; at + sizeof(ElfW(Nhdr)) <= notes->p_filesz;) {
        const ElfW(Nhdr) *note = (const void *)(start + at);
        uint64_t content = ht_round_up(at + sizeof *note + note->n_namesz, unit);
        if (content + note->n_descsz > notes->p_filesz)
            return;
        if (note->n_type == NT_GNU_BUILD_ID && note->n_namesz == 4 && memcmp(note + 1, "GNU", 4) == 0) {
            module->build_id_size = (uint32_t)ht_min(note->n_descsz, HT_BUILD_ID_MAX);
            memcpy(module->build_id, (const void *)(start + content), module->build_id_size);
        }
        at = ht_round_up(content + note->n_descsz, unit);
    }
}

static void describe_origin(const ht_object *object, ht_module_origin *origin)
{
    const char *name = object->name;
    origin->name_is_hint = false;
    if (object->is_program) {
        /* The kernel gives no base when the loader is run as a program, and that is then the executable. */
        name = ht_image_executable();
        origin->name_is_hint = !getauxval(AT_BASE) || !*name || strstr(name, " (deleted)");
        name = origin->name_is_hint ? ht_image_program() : name;
    }
    bool in_vdso = ht_address_range_has(object->extent, getauxval(AT_SYSINFO_EHDR));
    ht_text text = ht_text_in(origin->name, sizeof origin->name);
    ht_text_printf(&text, "%s", in_vdso ? "[vdso]" : name);

    memset(origin->parts, 0, sizeof origin->parts);
    uint64_t page = getauxval(AT_PAGESZ);
    for (size_t i = 0, count = 0; !in_vdso && i < object->segment_count && count < HT_COUNT(origin->parts);
         i++) {
        const ht_segment *segment = &object->segments[i];
        if (segment->p_type != PT_LOAD)
            continue;
        uint64_t start = object->bias + segment->p_vaddr;
        origin->parts[count].start = start & ~(page - 1);
        origin->parts[count++].end = ht_round_up(start + segment->p_filesz, page);
    }
}

void ht_loader_describe(const ht_object *object, ht_module *module, ht_module_origin *origin)
{
    *module = (ht_module){
        .path = origin->name,
        .bias = object->bias,
        .start = object->extent.start,
        .end = object->extent.start + object->extent.size,
    };
    ht_object whole = *object;
    if (!whole.segments)
        find_moved_segments(&whole);
    describe_origin(&whole, origin);
    for (size_t i = 0; i < whole.segment_count; i++)
        if (whole.segments[i].p_type == PT_NOTE)
            read_build_id(&whole, &whole.segments[i], module);
}
