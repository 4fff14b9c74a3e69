/* The process that is attached to, as seen from outside: its loaded objects and their symbols. All is read
 * from its memory, since its files may have been replaced, or lie in a container. Any bytes there are safe.
 */
#ifndef HT_ATTACH_REMOTE_H
#define HT_ATTACH_REMOTE_H

#include <elf.h>

#include "core/unwind/object.h"
#include "tools/scan/target.h"

typedef struct {
    uint64_t bias;
    ht_area image;
    ht_area code;   /* its last executable segment */
    uint64_t slack; /* how many unused bytes follow that in its last page */
    uint64_t unwind_header;
    ht_area unwind_segment;
    ht_object unwind_copy; /* of the tables, in our memory; made when it is first needed */
    uint64_t dynamic, symbols, names, gnu_hash, classic_hash, versions;
    bool is_allocator; /* it defines malloc ahead of the C library */
    bool is_heaptrace; /* a copy of our library, of any release */
} ht_remote_object;

typedef struct {
    ht_target target;
    int memory;                         /* /proc/PID/mem, which stays bound to one image */
    HT_ARRAY(ht_remote_object) objects; /* in the loader's order, the program first */
    const ht_remote_object *libc, *loader;
    ht_area loader_state; /* HT_LOADER_STATE */
    uint64_t loader_debug;
    ht_area fork; /* the function */
} ht_remote;

/* Fails, with the cause and the way out, if we have no right to the process, or another attach has it. */
bool ht_remote_open(ht_remote *remote, pid_t pid, ht_error *error);
void ht_remote_close(ht_remote *remote);

/* Reads the mappings and objects afresh. Fails if the process is of a kind that cannot be recorded. Leaves
 * `libc` NULL if it is amid starting or loading, so that a later look may succeed. */
bool ht_remote_survey(ht_remote *remote, ht_error *error);

/* These fail once the process has executed another program. Writing ignores protection. */
bool ht_remote_read(const ht_remote *remote, uint64_t address, void *bytes, size_t size);
bool ht_remote_write(const ht_remote *remote, uint64_t address, const void *bytes, size_t size);

/* NULL if none holds the address. */
ht_remote_object *ht_remote_object_at(const ht_remote *remote, uint64_t address);

/* The default version of what the object defines under this name; all zeroes if nothing. */
Elf64_Sym ht_remote_symbol(const ht_remote *remote, const ht_remote_object *object, const char *name);

/* Its address, or 0. */
uint64_t ht_remote_address(const ht_remote *remote, const ht_remote_object *object, const char *name);

#endif
