/* Tells a text format by asking each one's probe, or says why none fits. */
#include "tools/input/formats/format.h"
#include "tools/input/path.h"

extern const ht_text_format ht_table_format, ht_mtrace_format, ht_rep_format, ht_valgrind_format,
    ht_ltrace_format, ht_guide_format, ht_mbed_format, ht_zephyr_format, ht_esp_events_format,
    ht_esp_dump_format, ht_learned_format, ht_pattern_format;

/* The one that reads most lines is chosen, and the first among equals. */
static const ht_text_format *const formats[] = {
    &ht_table_format,      &ht_mtrace_format,   &ht_rep_format,     &ht_valgrind_format,
    &ht_ltrace_format,     &ht_guide_format,    &ht_mbed_format,    &ht_zephyr_format,
    &ht_esp_events_format, &ht_esp_dump_format, &ht_learned_format,
};

/* Titles and boot messages may come first, up to this many bytes. */
enum { PREAMBLE_MAX = 1 << 20 };

/* Most files have enough calls to show their format in far fewer. */
enum { FIRST_LOOK = 1 << 16, TELLING_LINES = 100 };

static const struct {
    const char *magic;
    const char *cause;
} unsupported_formats[] = {
    {"\177ELF", "it is a program, not a trace; record one with: heaptrace run PROGRAM"},
    {"PK\3\4", "it is a zip file or a workbook; unpack it, or save the sheet as CSV"},
    {"\xD0\xCF\x11\xE0", "it is a workbook; save the sheet as CSV"},
    {"BZh9", "it is compressed with bzip2; unpack it, or use zstd, gzip or xz"},
    {"\x04\x22\x4D\x18", "it is compressed with lz4; unpack it, or use zstd, gzip or xz"},
};

static bool check_supported(const ht_input_file *file, ht_error *error)
{
    for (size_t i = 0; i < HT_COUNT(unsupported_formats); i++)
        if (ht_file_starts_with(file->fd, unsupported_formats[i].magic))
            return ht_fail(error, "%s: %s", file->name, unsupported_formats[i].cause);
    return true;
}

char *ht_probe_next(ht_format_probe *probe)
{
    while (probe->place->offset <= probe->limit) {
        ht_error error;
        error.message[0] = '\0';
        uint64_t number = probe->place->number;
        char *line = ht_lines_next(probe->lines, &error);
        if (line || probe->place->number == number)
            return line;
        probe->unreadable++;
        if (probe->place->unended)
            break;
    }
    return NULL;
}

static void open_probe(ht_format_probe *probe, const ht_input_file *file, uint64_t limit)
{
    *probe = (ht_format_probe){.file = file, .lines = ht_lines_of_file(file->fd, file->name), .limit = limit};
    probe->place = ht_lines_place(probe->lines);
}

static uint64_t ask(const ht_text_format *format, const ht_input_file *file, uint64_t limit,
                    ht_format_probe *probe)
{
    open_probe(probe, file, limit);
    if (format->is_log)
        ht_lines_allow_zeros(probe->lines);
    probe->layout.format = format;
    uint64_t lines = format->probe(probe);
    ht_lines_close(probe->lines);
    return lines;
}

/* Leaves the answer of the best format in `best`, and returns its lines. With none, leaves the first refusal.
 */
static uint64_t ask_all(const ht_input_file *file, uint64_t limit, ht_format_probe *best)
{
    *best = (ht_format_probe){0};
    uint64_t most = 0;
    for (size_t i = 0; i < HT_COUNT(formats) && most != HT_CERTAIN; i++) {
        ht_format_probe probe;
        uint64_t lines = ask(formats[i], file, limit, &probe);
        /* A known format is understood better, so it is kept unless it misses a good part of the calls. */
        uint64_t to_beat = formats[i]->is_learned ? most + most / 4 : most;
        /* So is a near miss of a known format, unless the lines can be read as they are. */
        bool would_hide_refusal = !most && ht_failed(&best->refusal) && ht_failed(&probe.refusal);
        if (lines > to_beat && !would_hide_refusal) {
            most = lines;
            *best = probe;
        } else if (!most && !ht_failed(&best->refusal)) {
            best->refusal = probe.refusal;
        }
    }
    return most;
}

static bool choose(const ht_input_file *file, ht_format_probe *best)
{
    uint64_t most = ask_all(file, FIRST_LOOK, best);
    if (most < TELLING_LINES)
        most = ask_all(file, PREAMBLE_MAX, best);
    if (most && best->layout.format->is_learned && !ht_failed(&best->refusal))
        ask(best->layout.format, file, UINT64_MAX, best);
    return most > 0;
}

static bool is_blank(const ht_input_file *file)
{
    ht_format_probe probe;
    open_probe(&probe, file, PREAMBLE_MAX);
    const char *line;
    while ((line = ht_probe_next(&probe)) && ht_is_blank_or_comment(line))
        continue;
    ht_lines_close(probe.lines);
    return !line && !probe.unreadable;
}

static void explain(const ht_input_file *file, const ht_error *refusal, ht_error *error)
{
    if (ht_failed(refusal))
        *error = *refusal;
    else if (is_blank(file))
        ht_error_set(error, "%s: it is empty but for blank lines and comments", file->name);
    else
        ht_error_set(
            error,
            "%s: it is not a recording, a table with the columns op, size and address, or a log that "
            "shows calls in its first MiB; for a log of another shape, give --pattern",
            file->name);
    if (file->cut_short[0])
        ht_error_set(error, "%s; %s", error->message, file->cut_short);
}

bool ht_text_detect(const ht_input_file *file, ht_text_layout *layout, ht_error *error)
{
    if (!check_supported(file, error))
        return false;
    ht_format_probe best = {0};
    bool found = file->options.pattern_count ? ask(&ht_pattern_format, file, PREAMBLE_MAX, &best) > 0
                                             : choose(file, &best);
    if (!found || ht_failed(&best.refusal)) {
        explain(file, &best.refusal, error);
        return false;
    }
    *layout = best.layout;
    return !file->options.elf || layout->format->has_callers ||
           ht_fail(error, "%s: --elf names the callers in a device's log, which this %s lacks; leave it out",
                   file->name, layout->format->kind);
}
