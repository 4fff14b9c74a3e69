#ifndef HT_BASE_CAUSE_H
#define HT_BASE_CAUSE_H

/* strerror for use inside a hook: it never loads a translation, which would allocate. */
const char *ht_cause(int number);

#endif
