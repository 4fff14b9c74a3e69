#include "preload/system/rss.h"

#include "core/base/region.h"
#include "preload/system/kernel.h"

ht_descriptor ht_rss_open(void)
{
    return ht_descriptor_open("/proc/self/statm", O_RDONLY);
}

bool ht_rss_sample_now(ht_descriptor *source, ht_rss_sample *sample)
{
    if (source->known && !ht_descriptor_intact(source))
        *source = ht_rss_open();
    char line[128];
    long length = source->known ? syscall(SYS_pread64, source->fd, line, sizeof line, 0) : 0;
    enum { TOTAL, RESIDENT, SHARED, FIELDS };
    uint64_t pages[FIELDS] = {0};
    size_t field = TOTAL;
    for (long i = 0; i < length && field < FIELDS; i++) {
        if (line[i] == ' ')
            field++;
        else
            pages[field] = pages[field] * 10 + (uint64_t)(line[i] - '0');
    }
    if (field < FIELDS)
        return false;
    sample->rss_bytes = pages[RESIDENT] * (uint64_t)getpagesize();
    sample->file_bytes = pages[SHARED] * (uint64_t)getpagesize();
    sample->tracer_bytes = ht_pages_resident();
    return true;
}
