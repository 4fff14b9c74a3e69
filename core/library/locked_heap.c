/* The public heap: a manager behind a mutex. */
#include <pthread.h>
#include <stdlib.h>

#include <heaptrace/heap.h>

#include "core/heap/manager.h"
#include "core/library/common.h"

struct heaptrace_heap {
    pthread_mutex_t lock;
    ht_manager manager;
    ht_policy policy;
    FILE *log;
};

heaptrace_heap *heaptrace_heap_create(uint64_t size)
{
    if (size == 0 || size > HT_HEAP_LIMIT) {
        errno = EINVAL;
        return NULL;
    }
    ht_error error;
    heaptrace_heap *heap = calloc(1, sizeof *heap);
    if (!heap || !ht_manager_start(&heap->manager, &(ht_heap_options){.heap_size = size}, &error)) {
        free(heap);
        errno = ENOMEM;
        return NULL;
    }
    pthread_mutex_init(&heap->lock, NULL);
    return heap;
}

void heaptrace_heap_destroy(heaptrace_heap *heap)
{
    if (!heap)
        return;
    pthread_mutex_destroy(&heap->lock);
    ht_manager_stop(&heap->manager);
    free(heap);
}

static void log_order(heaptrace_heap *heap, const ht_order *order, bool done)
{
    char message[160];
    ht_text text = ht_text_in(message, sizeof message);
    ht_manager_print_message(&heap->manager, order, done, &text);
    ht_library_print(heap->log, message, HT_VIEW_LIST, ht_manager_nodes(&heap->manager));
}

/* Returns the index that was placed or freed, or -1. */
static int64_t serve(heaptrace_heap *heap, int id, ht_order order)
{
    if (!heap || id < 0)
        return ht_refuse(EINVAL);
    ht_extent extent;
    order.owner = (uint32_t)id;
    pthread_mutex_lock(&heap->lock);
    order.policy = heap->policy;
    ht_order_status status = ht_manager_serve(&heap->manager, &order, &extent);
    if (heap->log && status != HT_ORDER_NO_MEMORY)
        log_order(heap, &order, status == HT_ORDER_DONE);
    pthread_mutex_unlock(&heap->lock);
    if (status == HT_ORDER_REFUSED)
        return ht_refuse(order.kind == HT_ORDER_MALLOC ? ENOSPC : ENOENT);
    return status == HT_ORDER_DONE ? (int64_t)extent.index : ht_refuse(ENOMEM);
}

int64_t heaptrace_heap_malloc(heaptrace_heap *heap, int id, uint64_t size)
{
    return serve(heap, id, (ht_order){.kind = HT_ORDER_MALLOC, .size = size});
}

static int release(heaptrace_heap *heap, ht_order_kind kind, int id, int64_t index)
{
    if (index < 0)
        return ht_refuse(EINVAL);
    return serve(heap, id, (ht_order){.kind = kind, .index = (uint64_t)index}) < 0 ? -1 : 0;
}

int heaptrace_heap_free(heaptrace_heap *heap, int id, int64_t index)
{
    return release(heap, HT_ORDER_FREE, id, index);
}

int heaptrace_heap_trim(heaptrace_heap *heap, int id, int64_t index)
{
    return release(heap, HT_ORDER_TRIM, id, index);
}

int heaptrace_heap_set_policy(heaptrace_heap *heap, heaptrace_policy policy)
{
    if (!heap || (ht_policy)policy >= HT_FIT_COUNT)
        return ht_refuse(EINVAL);
    pthread_mutex_lock(&heap->lock);
    heap->policy = policy;
    pthread_mutex_unlock(&heap->lock);
    return 0;
}

int heaptrace_heap_print(heaptrace_heap *heap, FILE *out)
{
    if (!heap || !out)
        return ht_refuse(EINVAL);
    pthread_mutex_lock(&heap->lock);
    int result = ht_library_print(out, "", HT_VIEW_LIST, ht_manager_nodes(&heap->manager));
    pthread_mutex_unlock(&heap->lock);
    return result;
}

int heaptrace_heap_set_log(heaptrace_heap *heap, FILE *log)
{
    if (!heap)
        return ht_refuse(EINVAL);
    pthread_mutex_lock(&heap->lock);
    heap->log = log;
    pthread_mutex_unlock(&heap->lock);
    return 0;
}
