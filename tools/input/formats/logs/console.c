#include "tools/input/formats/logs/console.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/units.h"
#include "tools/input/text/words.h"
#include "tools/support/sort.h"

/* So many calls must repeat the log's opening before that is taken for a reset. */
enum { TELLING_REPEAT = 3 };

/* An address is in the heap if it is within this share of the last block's address. */
enum { NEARNESS = 32, SMALLEST_TELLING_ADDRESS = 0x100 };

/* Most microcontrollers have their RAM at addresses of eight hex digits. */
enum { EIGHT_DIGITS = 0x10000000 };

typedef struct {
    uint64_t address;
    uint64_t size;
    uint64_t call; /* the number of the one that made it, from 0 */
    uint32_t thread;
} live_block;

void ht_console_start(ht_console *console, ht_parser *parser, const char *shape)
{
    *console = (ht_console){.parser = parser, .live = ht_map_of(sizeof(live_block))};
    ht_log_facts *log = &parser->catalog->log;
    snprintf(log->shape, sizeof log->shape, "%s", shape);
    log->resets_free_blocks = true;
    parser->catalog->has_addresses = true;
}

void ht_console_release(ht_console *console)
{
    ht_map_clear(&console->live);
}

static char *tidy(char *line)
{
    ht_remove_escapes(line);
    /* A log that was copied off a web page has no-break spaces. */
    for (char *space = line; (space = strstr(space, "\u00A0"));)
        space[0] = space[1] = ' ';
    line = ht_trim(line);
    return *line ? line : NULL;
}

char *ht_probe_next_log_line(ht_format_probe *probe)
{
    for (char *line; (line = ht_probe_next(probe));)
        if ((line = tidy(line)))
            return line;
    return NULL;
}

char *ht_console_begin_line(ht_console *console, char *line)
{
    if (!(line = tidy(line)))
        return NULL;
    size_t length = strnlen(line, sizeof console->line.text - 1);
    while (length && (line[length] & 0xC0) == 0x80)
        length--;
    memcpy(console->line.text, line, length);
    console->line.text[length] = '\0';
    console->line.number = console->parser->place->number;
    return line;
}

void ht_console_garbled(ht_console *console)
{
    if (console->parser->catalog->log.garbled++ == 0)
        console->first_garbled = console->line;
}

void ht_console_reset(ht_console *console)
{
    if (console->calls && !console->reset_line)
        console->reset_line = console->line.number;
}

bool ht_console_mentions_heap(const ht_console *console, const char *line)
{
    uint64_t near = console->last_address;
    if (near < SMALLEST_TELLING_ADDRESS)
        return false;
    for (ht_slice word = ht_next_word(line); word.length; word = ht_next_word(word.start + word.length)) {
        ht_numeral number = ht_scan_number(word.start, console->parser->file->layout.bare_is_hex);
        bool like_address = number.prefixed || (number.length == word.length && near >= EIGHT_DIGITS);
        if (like_address && ht_max(number.value, near) - ht_min(number.value, near) <= near / NEARNESS)
            return true;
    }
    return false;
}

bool ht_console_is_cut_address(const ht_console *console, uint64_t address)
{
    return address && address < EIGHT_DIGITS && console->lowest_address >= EIGHT_DIGITS &&
           console->last_address <= UINT32_MAX && address <= console->last_address / 8;
}

static bool is_boot_message(const char *line)
{
    static const struct {
        const char *start, *later;
    } messages[] = {
        {"Booting Zephyr OS", ""}, {"Booting nRF Connect SDK", ""}, {"ESP-ROM:", ""},
        {"rst:0x", ",boot:0x"},    {"rst cause:", "boot mode:"},    {"ESP-IDF", "2nd stage bootloader"},
    };
    for (size_t i = 0; i < HT_COUNT(messages); i++) {
        const char *at = strstr(line, messages[i].start);
        if (at && (at == line || !ht_in_word(at[-1])) && strstr(at, messages[i].later))
            return true;
    }
    return false;
}

/* As in "malloc failed: 8192 bytes" and "Failed to allocate 8192 bytes". */
static bool tells_of_failure(const char *line)
{
    if (!strcasestr(line, "fail"))
        return false;
    bool allocates = false, fails = false;
    for (ht_slice word = ht_next_word(line); word.length; word = ht_next_word(word.start + word.length)) {
        ht_op op;
        allocates |= ht_op_of_word(word, &op) && op != HT_FREE && !ht_word_is_one_of(word, "new");
        fails |= ht_word_is_one_of(word, "fail fails failed failure");
    }
    return allocates && fails;
}

/* Or what is left of one's name. */
static bool names_operation(const char *line)
{
    ht_op op;
    ht_slice word = ht_next_word(line);
    while (word.length && !ht_op_of_word(word, &op) &&
           !ht_word_is_one_of(word, "mal mall mallo lloc loc fre ree"))
        word = ht_next_word(word.start + word.length);
    return word.length > 0;
}

void ht_console_other_line(ht_console *console, const char *line)
{
    if (ht_console_mentions_heap(console, line) && names_operation(line)) {
        ht_console_garbled(console);
        return;
    }
    if (is_boot_message(line))
        ht_console_reset(console);
    ht_log_facts *log = &console->parser->catalog->log;
    if (tells_of_failure(line) && log->failures++ == 0)
        log->first_failure = console->line;
    log->passed_over++;
}

static live_block *find_live(const ht_console *console, uint64_t address)
{
    uint32_t id = ht_map_find(&console->live, address);
    return id == HT_NO_ID ? NULL : ht_map_record(&console->live, id);
}

static void deliver(ht_console *console, const ht_call *call)
{
    *HT_PUSH(console->parser->queue) = *call;
    if (call->op == HT_FREE) {
        ht_map_remove(&console->live, call->address);
        return;
    }
    if (call->old_address && (call->address || !call->size))
        ht_map_remove(&console->live, call->old_address);
    if (!call->address)
        return;
    *(live_block *)ht_map_at(&console->live, call->address) =
        (live_block){call->address, call->size, console->calls, call->thread};
    console->lowest_address =
        console->last_address ? ht_min(console->lowest_address, call->address) : call->address;
    console->last_address = call->address;
}

/* Frees the blocks of the run that ended, which are those made before call number `first_call`. */
static void restart(ht_console *console, uint64_t line, uint64_t first_call)
{
    HT_ARRAY(uint64_t) gone = {0};
    uint64_t cursor = 0;
    for (uint32_t id; (id = ht_map_next(&console->live, &cursor)) != HT_NO_ID;) {
        const live_block *block = ht_map_record(&console->live, id);
        if (block->call < first_call)
            *HT_PUSH(gone) = block->address;
    }
    ht_sort_numbers(gone.items, gone.count);
    for (size_t i = 0; i < gone.count; i++)
        deliver(console, &(ht_call){.op = HT_FREE,
                                    .address = gone.items[i],
                                    .thread = find_live(console, gone.items[i])->thread,
                                    .time_ms = console->parser->clock.now});
    free(gone.items);
    if (!console->live.count) /* or each later reset would walk the buckets of this run */
        ht_map_clear(&console->live);
    ht_parser_note_reset(console->parser, line);
    console->repeat.calls = console->repeat.reissues = 0;
}

static bool is_same_call(const ht_call *a, const ht_call *b)
{
    return a->op == b->op && a->size == b->size && a->address == b->address;
}

/* Follows how far the latest calls, this one included, repeat the log's opening. */
static void follow_repeat(ht_console *console, const ht_call *call, uint64_t line)
{
    uint64_t *length = &console->repeat.calls;
    if (*length == HT_OPENING_CALLS || !is_same_call(call, &console->opening[*length]))
        *length = console->repeat.reissues = 0;
    if (*length == 0)
        console->repeat.line = line;
    *length += console->calls && is_same_call(call, &console->opening[*length]);
    if (console->calls < HT_OPENING_CALLS)
        console->opening[console->calls] = *call;
}

static bool returns_live_address(const ht_console *console, const ht_call *call)
{
    return call->op != HT_FREE && call->address != call->old_address && find_live(console, call->address);
}

static void accept(ht_console *console, const ht_call *call, uint64_t line)
{
    follow_repeat(console, call, line);
    if (returns_live_address(console, call)) {
        if (console->reissues++ == 0)
            console->first_reissue_line = line;
        console->repeat.reissues += console->repeat.calls > 0;
    }
    deliver(console, call);
    console->calls++;
    if (console->repeat.reissues && console->repeat.calls >= TELLING_REPEAT) {
        console->reissues -= console->repeat.reissues;
        restart(console, console->repeat.line, console->calls - console->repeat.calls);
    }
}

static void accept_held(ht_console *console)
{
    if (console->holds_call)
        accept(console, &console->held, console->held_line);
    console->holds_call = false;
}

/* Zephyr's listener tells of a resize in place as the new block, and then a free of the old size. */
static bool completes_resize(const ht_console *console, const ht_call *call)
{
    return console->holds_call && call->op == HT_FREE && call->address == console->held.address &&
           call->size && call->size != console->held.size &&
           call->size == find_live(console, call->address)->size;
}

static void keep_example(ht_console *console, size_t which, const ht_call *call)
{
    ht_log_example *example = &console->parser->catalog->log.examples[which];
    if (!example->line.number || (example->call.op == HT_FREE && call->op != HT_FREE))
        *example = (ht_log_example){console->line, *call};
}

void ht_console_add(ht_console *console, const ht_logged_call *logged)
{
    ht_call call = logged->call;
    if (call.op == HT_FREE && !call.address)
        return;
    if (console->parser->catalog->log.only_live) { /* a list of blocks has no order to follow */
        keep_example(console, logged->example, &call);
        *HT_PUSH(console->parser->queue) = call;
        console->last_address = call.address;
        return;
    }
    console->has_frees |= call.op == HT_FREE;
    bool resized = !console->reset_line && completes_resize(console, &call);
    if (resized) {
        console->held.op = HT_REALLOC;
        console->held.old_address = call.address;
        console->held.alignment = 0;
    }
    console->held.time_ms = console->parser->clock.now;
    accept_held(console);
    if (resized)
        return;
    if (console->reset_line)
        restart(console, console->reset_line, console->calls);
    console->reset_line = 0;
    call.time_ms = console->parser->clock.now;
    if (call.op == HT_FREE) {
        const live_block *block = logged->has_thread ? NULL : find_live(console, call.address);
        call = (ht_call){.op = HT_FREE,
                         .address = call.address,
                         .thread = block ? block->thread : call.thread,
                         .time_ms = call.time_ms};
    }
    keep_example(console, logged->example, &call);
    console->holds_call = returns_live_address(console, &call);
    console->held = call;
    console->held_line = console->line.number;
    if (!console->holds_call)
        accept(console, &call, console->line.number);
}

void ht_console_finish(ht_console *console)
{
    accept_held(console);
    ht_catalog *catalog = console->parser->catalog;
    uint64_t garbled = catalog->log.garbled;
    if (garbled)
        ht_catalog_set_incomplete(catalog, "%s garbled call line%s not read, %s line %" PRIu64 ": \"%s\"",
                                  ht_count(garbled).text, garbled == 1 ? " was" : "s were",
                                  garbled == 1 ? "which is" : "the first being",
                                  console->first_garbled.number, console->first_garbled.text);
    if (console->reissues)
        ht_catalog_set_incomplete(catalog,
                                  "%s call%s an address that is still live, first in line %" PRIu64
                                  ", so frees are missing or the device was reset",
                                  ht_count(console->reissues).text,
                                  console->reissues == 1 ? " returns" : "s return",
                                  console->first_reissue_line);
    catalog->log.lacks_frees = console->reissues && !console->has_frees;
    catalog->clean_exit = !catalog->incomplete_reason[0];
}
