#include "preload/hooks/scan_guide.h"

#include <gnu/libc-version.h>
#include <link.h>
#include <stdlib.h>

#include "core/launch/scan_guide.h"
#include "preload/hooks/real.h"
#include "preload/recorder/thread.h"

#pragma weak gnu_get_libc_version

/* Storage further from the thread pointer than this was allocated for a plugin. */
enum { STATIC_TLS_MAX = 16 << 20 };

static volatile ht_scan_guide guide = {.magic = HT_SCAN_GUIDE_MAGIC};

static uint64_t from_thread_pointer(const volatile void *variable)
{
    return (uintptr_t)variable - (uintptr_t)pthread_self();
}

static int note_module(struct dl_phdr_info *info, size_t size, void *unused)
{
    (void)size, (void)unused;
    ht_guide_module module = {.image.start = UINT64_MAX};
    for (size_t i = 0; i < info->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
        uint64_t start = info->dlpi_addr + segment->p_vaddr;
        if (segment->p_type == PT_LOAD) {
            module.image.start = ht_min(module.image.start, start);
            module.image.end = ht_max(module.image.end, start + segment->p_memsz);
        } else if (segment->p_type == PT_TLS && -from_thread_pointer(info->dlpi_tls_data) < STATIC_TLS_MAX) {
            module.tls_offset = from_thread_pointer(info->dlpi_tls_data);
            module.tls_size = segment->p_memsz;
            guide.static_tls_size = ht_max(guide.static_tls_size, -module.tls_offset);
        }
    }
    if (ht_area_holds(module.image, (uintptr_t)&guide))
        guide.library = module;
    if (ht_area_holds(module.image, (uintptr_t)ht_real.malloc))
        guide.allocator = module;
    if (ht_area_holds(module.image, (uintptr_t)gnu_get_libc_version()))
        guide.libc = module;
    return 0;
}

void ht_scan_guide_fill(void)
{
    if (!ht_this_lifecycle->recorder)
        return;
    dl_iterate_phdr(note_module, NULL);
    guide.tables = (uintptr_t)ht_pages_track();
    guide.recorder = (uintptr_t)&ht_this_lifecycle->recorder;
    guide.ticket_offset = offsetof(ht_recorder, queue.next_ticket);
    guide.busy_offsets[0] = from_thread_pointer(&ht_this_thread.hook_frame);
    guide.busy_offsets[1] = from_thread_pointer(&ht_this_thread.resizing);
    guide.exit_function = (uintptr_t)exit;
    guide.self = (uintptr_t)&guide;
}

void ht_scan_guide_note_exit(void)
{
    guide.exiting_thread = (uintptr_t)pthread_self();
}
