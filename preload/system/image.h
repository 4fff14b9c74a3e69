/* The command line and environment of this process image, also before the C library has started. */
#ifndef HT_PRELOAD_IMAGE_H
#define HT_PRELOAD_IMAGE_H

#include "core/trace/facts.h"

char *const *ht_image_environment(void);

/* The path that was given to exec. */
const char *ht_image_program(void);

/* False in a musl program that a traced one has started, where the hooks only forward. So that musl can load
 * the library at all, every symbol that it lacks must be weak. */
bool ht_image_has_glibc(void);

/* Whether a sanitizer that replaces malloc is linked in. Such a one also replaces much of the C library,
 * which must not be called while it starts: this calls nothing. */
bool ht_image_has_sanitizer(void);

/* Fills in the executable and the arguments, as they were at the first call. Not thread-safe. */
void ht_image_describe(ht_process *process);

/* The kernel's name for the executable, as ht_image_describe found it; empty if it did not. */
const char *ht_image_executable(void);

/* Puts "NAME=value", which must last, in the environment without touching the program's heap. */
void ht_image_put_variable(const char *name, char *entry);

#endif
