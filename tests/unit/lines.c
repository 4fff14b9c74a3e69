/* The line reader over a socket that keeps each write apart, so that every split of a byte-order mark,
 * a character and a line ending is met. */
#include <string.h>
#include <sys/socket.h>
#include <uchar.h>
#include <unistd.h>

#include "tests/unit/check.h"
#include "tools/input/text/fields.h"
#include "tools/input/text/lines.h"

#define SAMPLE(prefix) prefix##"\uFEFFone\r\n\r\ncaf\u00E9 \U0001F600\rthree\n\rlast"

static const char *const expected[] = {"one", "", "caf\u00E9 \U0001F600", "three", "last"};

/* Makes standard input a socket, and returns its other end. */
static int replace_input(int type)
{
    int ends[2];
    CHECK(socketpair(AF_UNIX, type, 0, ends) == 0 && dup2(ends[0], STDIN_FILENO) == STDIN_FILENO);
    close(ends[0]);
    return ends[1];
}

static void check_sample(const void *bytes, size_t size)
{
    for (size_t piece = 1; piece <= 7; piece++) {
        int writer = replace_input(SOCK_SEQPACKET);
        for (size_t at = 0; at < size; at += piece)
            CHECK(write(writer, (const char *)bytes + at, ht_min(piece, size - at)) > 0);
        close(writer);
        ht_error error = {""};
        ht_lines *lines = ht_lines_open("-", &error);
        for (size_t i = 0; i < HT_COUNT(expected); i++) {
            const char *line = ht_lines_next(lines, &error);
            CHECK(line && strcmp(line, expected[i]) == 0);
            CHECK(ht_lines_place(lines)->number == i + 1);
            CHECK(ht_lines_place(lines)->unended == (i + 1 == HT_COUNT(expected)));
        }
        CHECK(!ht_lines_next(lines, &error) && !ht_failed(&error));
        ht_lines_close(lines);
    }
}

/* A read beyond the line would fail, since the socket does not block. */
static void check_prompt(void)
{
    int writer = replace_input(SOCK_STREAM | SOCK_NONBLOCK);
    ht_error error = {""};
    ht_lines *lines = ht_lines_open("-", &error);
    CHECK(write(writer, "\n", 1) == 1 && strcmp(ht_lines_next(lines, &error), "") == 0);
    CHECK(write(writer, "a\r", 2) == 2 && strcmp(ht_lines_next(lines, &error), "a") == 0);
    CHECK(write(writer, "\nb\0c\nd\n", 7) == 7 && !ht_lines_next(lines, &error));
    CHECK(strcmp(error.message, "standard input:3: the line holds a zero byte, so it is not text") == 0);
    CHECK(strcmp(ht_lines_next(lines, &error), "d") == 0);
    ht_lines_close(lines);
    close(writer);
}

static void check_limit(void)
{
    FILE *file = tmpfile();
    CHECK(file && fprintf(file, "%*s\n%*s\n%*s\nend\n", HT_LINE_MAX, "", HT_LINE_MAX + 1, "", 3 * HT_LINE_MAX,
                          "") > 0);
    CHECK(fflush(file) == 0);
    ht_error error = {""};
    ht_lines *lines = ht_lines_of_file(fileno(file), "long");
    CHECK(strlen(ht_lines_next(lines, &error)) == HT_LINE_MAX);
    CHECK(!ht_lines_next(lines, &error) && strstr(error.message, "long:2: the line is longer"));
    CHECK(!ht_lines_next(lines, &error) && strstr(error.message, "long:3: the line is longer"));
    CHECK(strcmp(ht_lines_next(lines, &error), "end") == 0 && ht_lines_place(lines)->number == 4);
    ht_lines_close(lines);
    fclose(file);
}

static void check_words(const char *line, const char *joined)
{
    char copy[64];
    char found[64] = "";
    snprintf(copy, sizeof copy, "%s", line);
    ht_fields words;
    CHECK(!ht_split_words(copy, &words));
    for (size_t i = 0; i < words.count; i++)
        snprintf(found + strlen(found), sizeof found - strlen(found), "<%s>", words.items[i]);
    CHECK(strcmp(found, joined) == 0);
}

int main(void)
{
    check_sample(SAMPLE(u8), sizeof SAMPLE(u8) - 1);
    check_sample(SAMPLE(u), sizeof SAMPLE(u) - sizeof(char16_t));
    check_sample(SAMPLE(U), sizeof SAMPLE(U) - sizeof(char32_t));
    check_prompt();
    check_limit();
    check_words("  malloc\t1\u00A0 20 # why", "<malloc><1><20>");
    check_words("\"malloc\" ; 1;\"20\";;", "<malloc><1><20>");
    check_words("malloc 1, 20;", "<malloc><1><20>");
    check_words("\"malloc 1 20 # why, then\"", "<malloc><1><20>");
    check_words("malloc 1,000", "<malloc><1,000>");
    check_words("malloc,,20", "<malloc><><20>");
    check_words(";;;", "");
    check_words(";# a remark", "");
    return 0;
}
