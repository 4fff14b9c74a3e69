/* base map|units|text */
#include <inttypes.h>
#include <string.h>

#include "core/base/map.h"
#include "core/base/text.h"
#include "core/base/units.h"
#include "tests/unit/check.h"

typedef struct {
    uint64_t key;
    uint64_t value;
} pair;

/* Against an array, while the map fills, churns and empties. */
static void test_map(uint64_t spacing)
{
    enum { KEYS = 30000, STEPS = 600000 };
    static uint64_t values[KEYS];
    memset(values, 0, sizeof values);
    ht_map map = ht_map_of(sizeof(pair));
    uint64_t seed = spacing;
    uint32_t count = 0;
    uint32_t most = 0;
    for (uint64_t step = 1; step <= STEPS; step++) {
        uint64_t at = random_below(&seed, KEYS);
        uint32_t id = ht_map_find(&map, at * spacing);
        CHECK(id == HT_NO_ID ? !values[at] : ((pair *)ht_map_record(&map, id))->value == values[at]);
        if (random_below(&seed, STEPS) < step) {
            CHECK(ht_map_remove(&map, at * spacing) == id);
            count -= id != HT_NO_ID;
            values[at] = 0;
        } else {
            count += id == HT_NO_ID;
            pair *record = ht_map_record(&map, ht_map_intern(&map, at * spacing));
            CHECK(record->key == at * spacing && record->value == values[at]);
            record->value = values[at] = step;
        }
        most = count > most ? count : most;
        CHECK(map.count == count && map.id_limit == most);
    }
    uint64_t cursor = 0;
    for (uint32_t id; (id = ht_map_next(&map, &cursor)) != HT_NO_ID; count--)
        CHECK(values[*ht_map_key(&map, id) / spacing]);
    CHECK(count == 0);
    ht_map_clear(&map);
}

static void test_units(void)
{
    static const struct {
        const char *text;
        uint64_t bytes;
    } good[] = {{"0", 0},           {"010", 10},      {"0x1B", 27},
                {"64K", 65536},     {"64 kb", 65536}, {"1.5M", 3 << 19},
                {"2GiB", 1U << 31}, {"0.001k", 1},    {"18446744073709551615", UINT64_MAX}};
    uint64_t bytes;
    for (size_t i = 0; i < HT_COUNT(good); i++)
        CHECK(ht_parse_size(good[i].text, &bytes) && bytes == good[i].bytes);
    static const char *const bad[] = {"",    "-1", "K",   "1.5", "1.K",
                                      "12O", "0x", "16E", "1KK", "18446744073709551616"};
    for (size_t i = 0; i < HT_COUNT(bad); i++)
        CHECK(!ht_parse_size(bad[i], &bytes));

    CHECK(strcmp(ht_bytes(1023).text, "1023 B") == 0);
    CHECK(strcmp(ht_bytes(1536).text, "1.5 KiB") == 0);
    CHECK(strcmp(ht_bytes(102400).text, "100 KiB") == 0);
    CHECK(strcmp(ht_bytes((1 << 20) - 1).text, "1.0 MiB") == 0);
    CHECK(strcmp(ht_bytes(UINT64_MAX).text, "16.0 EiB") == 0);
    CHECK(strcmp(ht_count(1002003).text, "1,002,003") == 0);
    CHECK(strcmp(ht_count(UINT64_MAX).text, "18,446,744,073,709,551,615") == 0);
}

static void test_text(void)
{
    char bytes[80];
    ht_text text = ht_text_in(bytes, sizeof bytes);
    ht_text_printf(&text, "%d %" PRId64 " %zu %02x %.*s %c%%", -7, INT64_MIN, (size_t)9, 10U, 2, "abc", 'z');
    CHECK(strcmp(bytes, "-7 -9223372036854775808 9 0a ab z%") == 0 && !text.truncated);

    text = ht_text_in(bytes, sizeof bytes);
    ht_text_add_escaped(&text, "\xc3\xa9\x1b[\xc2\x9b\xff\xc0\xaf");
    CHECK(strcmp(bytes, "\xc3\xa9\\x1b[\\xc2\\x9b\\xff\\xc0\\xaf") == 0);

    text = ht_text_in(bytes, 4);
    ht_text_printf(&text, "%s", "abcd");
    CHECK(strcmp(bytes, "abc") == 0 && text.truncated);
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    if (strcmp(argv[1], "map") == 0) {
        test_map(1);
        test_map(4096);
        test_map(UINT64_C(1) << 44);
    } else if (strcmp(argv[1], "units") == 0) {
        test_units();
    } else {
        CHECK(strcmp(argv[1], "text") == 0);
        test_text();
    }
    return 0;
}
