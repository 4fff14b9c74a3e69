/* Writes JSON. `key` is NULL for the outermost value and inside an array. Strings may hold any bytes:
 * invalid UTF-8 becomes U+FFFD, and control codes, <, > and & are escaped, so the text is also safe in a
 * terminal and in an HTML script element. */
#ifndef HT_OUTPUT_JSON_H
#define HT_OUTPUT_JSON_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* Start with (ht_json){.out = stdout}. Closing the outermost value ends the line. */
typedef struct {
    FILE *out;
    bool compact; /* no indentation or line breaks */
    unsigned depth;
    bool after_value;
} ht_json;

void ht_json_object(ht_json *json, const char *key);
void ht_json_end_object(ht_json *json);
void ht_json_array(ht_json *json, const char *key);
void ht_json_end_array(ht_json *json);

void ht_json_uint(ht_json *json, const char *key, uint64_t value);
void ht_json_uint_or_null(ht_json *json, const char *key, bool applies, uint64_t value);
void ht_json_int(ht_json *json, const char *key, int64_t value);
void ht_json_real(ht_json *json, const char *key, double value);
void ht_json_bool(ht_json *json, const char *key, bool value);
void ht_json_null(ht_json *json, const char *key);
/* NULL gives null. */
void ht_json_string(ht_json *json, const char *key, const char *value);

#endif
