#include "tools/symbols/firmware.h"

#include <elf.h>

#include "tools/symbols/files.h"

/* An Xtensa call keeps the size of its register window in the top two bits of the return address. Code lies
 * in the second quarter of the address space. */
enum { XTENSA_CODE = 1 << 30 };

bool ht_firmware_read(const char *path, ht_firmware *firmware, ht_error *error)
{
    *firmware = (ht_firmware){.module.path = path};
    ht_elf_file file;
    const char *problem = ht_elf_file_open(&file, ht_copy(path));
    bool linked = file.elf.start < file.elf.end;
    bool readable = !problem || file.mapped.bytes;
    if (linked)
        *firmware =
            (ht_firmware){{.path = path, .start = file.elf.start, .end = file.elf.end}, file.elf.machine};
    ht_elf_file_close(&file);
    if (!readable)
        return ht_fail(error, "%s: cannot open it: %s", path, problem);
    return linked ||
           ht_fail(error,
                   "%s: it is not a linked ELF file; give the linker's output, not a .bin or .hex image",
                   path);
}

bool ht_firmware_locate(const ht_firmware *firmware, uint64_t *address)
{
    uint64_t plain = *address;
    if (firmware->machine == EM_ARM)
        plain &= ~UINT64_C(1); /* the mark of Thumb code */
    else if (firmware->machine == EM_XTENSA && plain >= XTENSA_CODE && plain <= UINT32_MAX)
        plain = plain % XTENSA_CODE + XTENSA_CODE;
    if (plain <= firmware->module.start || plain > firmware->module.end)
        return false;
    *address = plain;
    return true;
}
