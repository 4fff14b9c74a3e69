#include "tools/symbols/firmware.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/symbols/elf.h"

/* An Xtensa call keeps the size of its register window in the top two bits of the return address. Code lies
 * in the second quarter of the address space. */
enum { XTENSA_CODE = 1 << 30 };

static bool parse(const uint8_t *bytes, size_t size, ht_firmware *firmware)
{
    ht_elf elf;
    if (!ht_elf_parse(&elf, bytes, size) || elf.start >= elf.end)
        return false;
    const uint8_t *machine = bytes + offsetof(Elf32_Ehdr, e_machine);
    firmware->machine = (uint16_t)(machine[elf.is_big_endian] | machine[!elf.is_big_endian] << 8);
    firmware->module.start = elf.start;
    firmware->module.end = elf.end;
    return true;
}

bool ht_firmware_read(const char *path, ht_firmware *firmware, ht_error *error)
{
    *firmware = (ht_firmware){.module.path = path};
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return ht_fail(error, "%s: it is not a plain file", path);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return ht_fail(error, "%s: cannot open it: %s", path, strerror(errno));
    size_t size = fstat(fd, &status) == 0 ? (size_t)status.st_size : 0;
    void *bytes = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0);
    close(fd);
    bool parsed = bytes != MAP_FAILED && parse(bytes, size, firmware);
    if (bytes != MAP_FAILED)
        munmap(bytes, size);
    return parsed ||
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
