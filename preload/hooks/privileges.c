#include "preload/hooks/privileges.h"

#include <dlfcn.h>
#include <sys/fsuid.h>

#include "preload/hooks/record.h"

#define CALLS(X)                                                                                             \
    X(setuid, (uid_t user), (user))                                                                          \
    X(seteuid, (uid_t user), (user))                                                                         \
    X(setfsuid, (uid_t user), (user))                                                                        \
    X(setreuid, (uid_t real, uid_t effective), (real, effective))                                            \
    X(setresuid, (uid_t real, uid_t effective, uid_t saved), (real, effective, saved))                       \
    X(chroot, (const char *folder), (folder))

#define DEFINE(name, parameters, arguments)                                                                  \
    static __typeof__(name) *next_##name;                                                                    \
    HT_HOOK int name parameters                                                                              \
    {                                                                                                        \
        ht_real_ensure();                                                                                    \
        ht_life_recorder();                                                                                  \
        return next_##name arguments;                                                                        \
    }

#define FIND(name, parameters, arguments) next_##name = (__typeof__(name) *)ht_real_look_up(RTLD_NEXT, #name);

CALLS(DEFINE)

void ht_privileges_find(void)
{
    CALLS(FIND)
}
