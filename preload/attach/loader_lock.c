#include "preload/attach/loader_lock.h"

#include "core/launch/attach.h"
#include "preload/hooks/dynamic.h"
#include "preload/system/kernel.h"
#include "preload/system/lock.h"

static pthread_mutex_t *lock;

/* A program that names _r_debug has only a stale copy. */
static const volatile struct r_debug *debug;

static uintptr_t address_of(ht_definition definition)
{
    return definition.symbol ? definition.object->l_addr + definition.symbol->st_value : 0;
}

/* dlopen runs this, so the lock is the first that this thread holds. */
__attribute__((constructor)) static void find_lock(void)
{
    ht_definition state = {0};
    for (const struct link_map *object = ht_dynamic_is_late() ? ht_dynamic_self() : NULL;
         object && !state.symbol; object = object->l_prev)
        state = ht_dynamic_find(object, HT_LOADER_STATE);
    if (!state.symbol || !(debug = (void *)address_of(ht_dynamic_find(state.object, "_r_debug"))))
        return;
    for (size_t at = 0; !lock && at + sizeof *lock <= state.symbol->st_size; at += sizeof(void *)) {
        pthread_mutex_t *mutex = (pthread_mutex_t *)(address_of(state) + at);
        if (ht_is_held_recursive_mutex(mutex) &&
            (uint32_t)mutex->__data.__owner == ht_thread_kernel_id(pthread_self()))
            lock = mutex;
    }
}

bool ht_loader_lock_is_known(void)
{
    return lock;
}

/* A fork amid another thread's dlclose leaves the child with a free lock and a broken list. */
bool ht_loader_lock_try(void)
{
    if (__atomic_load_n(&lock->__data.__lock, __ATOMIC_RELAXED) || debug->r_state != RT_CONSISTENT)
        return false;
    ht_signals_block();
    bool taken = pthread_mutex_trylock(lock) == 0;
    if (!taken)
        ht_signals_unblock();
    return taken;
}

void ht_loader_lock_release(void)
{
    pthread_mutex_unlock(lock);
    ht_signals_unblock();
}

int ht_loader_lock_close(int (*close)(void *handle), void *handle, void (*afterwards)(void))
{
    pthread_mutex_lock(lock);
    int result = close(handle);
    afterwards();
    pthread_mutex_unlock(lock);
    return result;
}

bool ht_loader_has_had_namespaces(void)
{
    return debug->r_version > 1;
}
