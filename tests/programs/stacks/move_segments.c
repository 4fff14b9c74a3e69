/* move_segments LIBRARY: moves its program headers to a new segment at the end, as patchelf does to make
 * room. Their address then differs from their offset in the file. */
#include <fcntl.h>
#include <link.h>
#include <unistd.h>

enum { SEGMENTS_MAX = 64, ALIGNMENT = 1 << 16, GAP = 1 << 24, PLACE_IN_PAGE = 256 };

int main(int argc, char **argv)
{
    ElfW(Ehdr) header;
    ElfW(Phdr) segments[SEGMENTS_MAX];
    int file = argc == 2 ? open(argv[1], O_RDWR) : -1;
    if (read(file, &header, sizeof header) != sizeof header || header.e_phnum >= SEGMENTS_MAX ||
        pread(file, segments, header.e_phnum * sizeof *segments, (off_t)header.e_phoff) <= 0)
        return 1;
    size_t start = ((size_t)lseek(file, 0, SEEK_END) / ALIGNMENT + 1) * ALIGNMENT;
    size_t size = (header.e_phnum + 1) * sizeof *segments;
    segments[header.e_phnum++] = (ElfW(Phdr)){
        .p_type = PT_LOAD,
        .p_flags = PF_R,
        .p_offset = start,
        .p_vaddr = start + GAP,
        .p_filesz = PLACE_IN_PAGE + size,
        .p_memsz = PLACE_IN_PAGE + size + ALIGNMENT,
        .p_align = ALIGNMENT,
    };
    header.e_phoff = start + PLACE_IN_PAGE;
    return pwrite(file, segments, size, (off_t)header.e_phoff) != (ssize_t)size ||
           pwrite(file, &header, sizeof header, 0) != sizeof header;
}
