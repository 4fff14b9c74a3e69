/* The one list of policies: each name, and its ht_model. The four fit policies come first, in the order of
 * their constants in options.h. */
#ifndef HT_HEAP_MODELS_TABLE_H
#define HT_HEAP_MODELS_TABLE_H

#define HT_EACH_POLICY(ROW)                                                                                  \
    ROW("first", ht_first_fit)                                                                               \
    ROW("best", ht_best_fit)                                                                                 \
    ROW("worst", ht_worst_fit)                                                                               \
    ROW("next", ht_next_fit)                                                                                 \
    ROW("heap4", ht_heap4)                                                                                   \
    ROW("tlsf", ht_tlsf)                                                                                     \
    ROW("heap4-10.5", ht_heap4_10_5)                                                                         \
    ROW("esp-idf", ht_esp_idf)                                                                               \
    ROW("esp-idf-5.3", ht_esp_idf_5_3)                                                                       \
    ROW("newlib-nano", ht_newlib_nano)                                                                       \
    ROW("newlib-nano-3", ht_newlib_nano_3)                                                                   \
    ROW("zephyr", ht_zephyr)

#define HT_POLICY_CHOICE(name, model) "|" name

/* "first|best|...", as a constant for a flag's description. */
#define HT_POLICY_CHOICES (&HT_EACH_POLICY(HT_POLICY_CHOICE)[1])

#endif
