/* What debug information says of a function's type, as far as that tells an allocator from other code. */
#ifndef HT_SYMBOLS_SIGNATURE_H
#define HT_SYMBOLS_SIGNATURE_H

typedef enum {
    HT_SIGNATURE_UNKNOWN,
    HT_SIGNATURE_LIKE_MALLOC, /* takes an unsigned or long number, and returns void * */
    HT_SIGNATURE_LIKE_STRDUP, /* otherwise returns void * or a pointer to bytes */
    HT_SIGNATURE_OTHER,
} ht_signature;

#endif
