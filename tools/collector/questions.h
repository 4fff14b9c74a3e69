/* Answers what a process asks through its channel: a library's path, and leave to fork or to exit. */
#ifndef HT_COLLECTOR_QUESTIONS_H
#define HT_COLLECTOR_QUESTIONS_H

#include "tools/collector/session.h"

/* Each returns at once if nothing is asked. */
void ht_answer_questions(ht_session *session);

/* Only the question that a thread may ask amid a call. */
void ht_answer_path(ht_session *session);

#endif
