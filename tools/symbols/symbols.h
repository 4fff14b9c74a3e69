/* Names for frames, resolved offline and only when asked for. Never a wrong name: where a module is
 * missing or was rebuilt, it gets one warning, and its frames have the names that the trace kept or else stay
 * `module+offset`. */
#ifndef HT_SYMBOLS_SYMBOLS_H
#define HT_SYMBOLS_SYMBOLS_H

#include "tools/support/catalog.h"
#include "tools/symbols/hint.h"
#include "tools/symbols/signature.h"
#include "tools/symbols/source.h"

typedef struct ht_symbols ht_symbols;

/* The strings are as found, not escaped, and last until the resolver is destroyed. */
typedef struct {
    const char *function; /* demangled where possible; else "libfoo.so+0x1234", or "0x7f001234" */
    const char *file;     /* NULL if unknown */
    uint32_t line;        /* 0 if unknown */
    const char *module;   /* its path, or NULL */
    bool named;           /* `function` is a real name */
    bool is_label;        /* it is a table's or a log's own text, with no parameters to leave out */
    bool inlined;         /* into the location that follows */
    ht_signature signature;
    uint32_t code_size; /* of the whole function; 0 if that is unknown, or it is inlined */
} ht_location;

/* The catalog outlives the resolver and may still be growing. `sysroot` may be NULL. */
ht_symbols *ht_symbols_create(const ht_catalog *catalog, const char *sysroot);
void ht_symbols_destroy(ht_symbols *symbols);

/* The real function that holds a frame, from the symbol tables alone: no file, line or inlining. It is
 * cheap enough to ask of every frame of a trace. The pointer lasts as the strings do. */
const ht_location *ht_symbols_function(ht_symbols *symbols, uint32_t frame);

/* All that is known of a frame: one location or more, innermost first, the last being the real function.
 * The array lasts as the strings do. Cached by address, but the first look at a module can be slow. */
const ht_location *ht_symbols_locate(ht_symbols *symbols, uint32_t frame, size_t *count);

/* If the location has no name because its module is stripped, says where the names are to be had; else NULL.
 * Each module has one hint, which lasts as the strings do. */
const ht_symbol_hint *ht_symbols_hint(ht_symbols *symbols, const ht_location *location);

/* The source around a location's line. Release it with ht_source_excerpt_release. */
ht_source_excerpt ht_symbols_source(const ht_symbols *symbols, const ht_location *location);

/* Whether a file is gone, so that the names that the trace kept stand in for it. Ask once it has been read.
 */
bool ht_symbols_need_kept_names(ht_symbols *symbols);

/* From now on a frame has one location, as it has with kept names. */
void ht_symbols_ignore_inlining(ht_symbols *symbols);

#endif
