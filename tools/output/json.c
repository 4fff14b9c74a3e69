#include "tools/output/json.h"

#include <inttypes.h>
#include <math.h>

#include "core/base/text.h"
#include "tools/support/progress.h"

/* Control codes, what ends a script element, and what breaks or reorders a line. */
static bool needs_escape(uint32_t code)
{
    return code < 0x20 || (code >= 0x7F && code < 0xA0) || code == '<' || code == '>' || code == '&' ||
           (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
}

static void write_string(FILE *out, const char *string)
{
    putc('"', out);
    while (*string) {
        uint32_t code;
        size_t length = ht_utf8_decode(string, &code);
        if (length == 0)
            fputs("\\ufffd", out);
        else if (code == '"' || code == '\\')
            fprintf(out, "\\%c", *string);
        else if (needs_escape(code))
            fprintf(out, "\\u%04" PRIx32, code);
        else
            fwrite(string, 1, length, out);
        string += length ? length : 1;
    }
    putc('"', out);
}

static void break_line(const ht_json *json)
{
    if (!json->compact)
        fprintf(json->out, "\n%*s", (int)(2 * json->depth), "");
}

static void begin_value(ht_json *json, const char *key)
{
    ht_progress_make_way(json->out);
    if (json->depth > 0) {
        if (json->after_value)
            putc(',', json->out);
        break_line(json);
    }
    if (key) {
        write_string(json->out, key);
        fputs(json->compact ? ":" : ": ", json->out);
    }
    json->after_value = true;
}

static void open_group(ht_json *json, const char *key, char bracket)
{
    begin_value(json, key);
    putc(bracket, json->out);
    json->depth++;
    json->after_value = false;
}

static void close_group(ht_json *json, char bracket)
{
    json->depth--;
    if (json->after_value)
        break_line(json);
    putc(bracket, json->out);
    json->after_value = true;
    if (json->depth == 0)
        putc('\n', json->out);
}

void ht_json_object(ht_json *json, const char *key)
{
    open_group(json, key, '{');
}

void ht_json_end_object(ht_json *json)
{
    close_group(json, '}');
}

void ht_json_array(ht_json *json, const char *key)
{
    open_group(json, key, '[');
}

void ht_json_end_array(ht_json *json)
{
    close_group(json, ']');
}

void ht_json_uint(ht_json *json, const char *key, uint64_t value)
{
    begin_value(json, key);
    fprintf(json->out, "%" PRIu64, value);
}

void ht_json_uint_or_null(ht_json *json, const char *key, bool applies, uint64_t value)
{
    if (applies)
        ht_json_uint(json, key, value);
    else
        ht_json_null(json, key);
}

void ht_json_int(ht_json *json, const char *key, int64_t value)
{
    begin_value(json, key);
    fprintf(json->out, "%" PRId64, value);
}

void ht_json_real(ht_json *json, const char *key, double value)
{
    begin_value(json, key);
    if (isfinite(value))
        fprintf(json->out, "%.15g", value);
    else
        fputs("null", json->out);
}

void ht_json_bool(ht_json *json, const char *key, bool value)
{
    begin_value(json, key);
    fputs(value ? "true" : "false", json->out);
}

void ht_json_null(ht_json *json, const char *key)
{
    ht_json_string(json, key, NULL);
}

void ht_json_string(ht_json *json, const char *key, const char *value)
{
    begin_value(json, key);
    if (value)
        write_string(json->out, value);
    else
        fputs("null", json->out);
}
