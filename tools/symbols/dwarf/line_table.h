/* One unit's line table: the file and line of each instruction. Any bytes are safe to give it. */
#ifndef HT_DWARF_LINE_TABLE_H
#define HT_DWARF_LINE_TABLE_H

#include "tools/symbols/dwarf/intervals.h"
#include "tools/symbols/dwarf/units.h"

typedef struct {
    uint64_t address;
    uint32_t file, line;
} ht_line_row;

/* Rows for one stretch of code, by address. */
typedef struct {
    size_t first_row, row_count;
} ht_line_sequence;

typedef struct {
    const char *name; /* NULL if unknown */
    uint64_t folder;
} ht_line_path;

typedef HT_ARRAY(ht_line_path) ht_line_paths;

typedef struct {
    ht_line_paths folders; /* the first is where the compiler ran */
    ht_line_paths files;
    HT_ARRAY(ht_line_row) rows;
    HT_ARRAY(ht_line_sequence) sequences;
    ht_intervals code; /* sorted; the values are indexes into `sequences` */
} ht_line_table;

/* `root` is the unit's own entry. */
ht_line_table ht_line_table_read(const ht_dwarf_entry *root);
void ht_line_table_release(ht_line_table *table);

/* The first of a sequence's rows that start exactly at `address`, or NULL. */
const ht_line_row *ht_line_row_starting(const ht_line_table *table, size_t sequence, uint64_t address);

/* The row in force at `address`, which lies within the sequence. */
const ht_line_row *ht_line_row_covering(const ht_line_table *table, size_t sequence, uint64_t address);

/* NULL if there is no such file. The caller frees it. */
char *ht_line_table_path(const ht_line_table *table, uint64_t file);

#endif
