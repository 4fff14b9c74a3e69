/* How to record: the HEAPTRACE_ variables, which `heaptrace run` sets from its flags. */
#ifndef HT_LAUNCH_SETTINGS_H
#define HT_LAUNCH_SETTINGS_H

#include "core/heap/options.h"

typedef enum {
    HT_PRINT_NOTICE,
    HT_PRINT_NONE,
    HT_PRINT_SUMMARY,
    HT_PRINT_HEAP,
    HT_PRINT_STEPS
} ht_print_mode;

typedef struct {
    const char *output; /* points into the environment */
    uint32_t stack_depth;
    uint64_t sample_bytes; /* 0 records every call */
    ht_print_mode print;
    bool enforce;
    ht_heap_options heap;
} ht_settings;

typedef struct {
    const char *flag;
    const char *variable;
} ht_setting_name;

/* Ends with NULLs. */
extern const ht_setting_name ht_setting_names[];

/* Sets one, by its flag's name. The caller puts the name that the user typed before the message. */
bool ht_settings_set(ht_settings *settings, const char *flag, const char *value, ht_error *error);

/* Reads them all; an empty variable is an unset one. The message names the variable. */
bool ht_settings_read(char *const *environment, ht_settings *settings, ht_error *error);

/* Whether each call must be served before it returns, which the collector does not do. */
static inline bool ht_settings_need_in_process(const ht_settings *settings)
{
    return settings->enforce || settings->print == HT_PRINT_STEPS;
}

/* The entry "NAME=..." of an environment, or NULL. */
char *const *ht_environment_entry(char *const *environment, const char *name);

/* Its value, or NULL if it is unset or empty. */
const char *ht_environment_value(char *const *environment, const char *name);

#endif
