#include "tools/analysis/sites/runtime.h"

#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/names.h"
#include "tools/support/strings.h"

static const char *const loaders[] = {"^ld-linux*.so", "^ld-2.*.so", "^ld.so.", "^ld64.so.", NULL};

/* tcmalloc stands in for their operators, and like them makes a few objects as it is loaded. */
static const char *const cxx_libraries[] = {"^libstdc++.so", "^libc++.so", "^libc++abi.so", "^libtcmalloc",
                                            NULL};

static const char *const c_libraries[] = {"^libc.so",       "^libc-2.*.so", "^libpthread*.so",
                                          "^libdl.so",      "^libdl-2.",    "^libnss_*.so",
                                          "^libresolv*.so", "^libgcc_s.so", NULL};

static const char *const openmp_libraries[] = {"^libgomp.so", "^libomp.so", "^libiomp5.so", NULL};

/* clang-format off */
static const char *const standard_functions[] = {
    "^_start$", "^operator new", "^std::", "^__gnu_cxx::", "^__cxa_",
    /* The annotations of heaptrace.h, which are inlined into the program. */
    "^heaptrace_pool_alloc$",
    /* The same, mangled. */
    "^_Znw", "^_Zna", "^_ZSt", "^_ZNSt", "^_ZNKSt", "^_ZNSa", "^_ZNSs", "^_ZN9__gnu_cxx",
    /* Rust. */
    "^alloc::", "^<alloc::", "^<* as alloc::", "^__rust_", "^__rdl_", "^__rustc::", "^_ZN5alloc", "^_ZN3std",
    "^<std::", "^<core::", "^hashbrown::", "^<hashbrown::", "^_ZN9hashbrown",
    /* Many C++ projects have a namespace "core" too, so Rust's modules are named one by one. */
    "^core::fmt::", "^core::iter::", "^core::slice::", "^core::str::", "^core::option::", "^core::result::",
    "^core::ops::", "^core::array::",
    NULL};

static const char *const standard_files[] = {"/include/c++/", "^/usr/include/*bits/", "^/rustc/", NULL};

/* Where the system and the package managers of C and C++ install headers. */
static const char *const installed_headers[] = {
    "/usr/include/", "/usr/local/include/", "^/nix/store/*/include/", "/.linuxbrew/*include/", "/opt/spack/*/include/",
    "/vcpkg_installed/*/include/", "/vcpkg/installed/*/include/", "/.conan*/include/", "/_deps/*-src/*include/",
    NULL};

/* Functions that hand nothing on the heap to their caller, so what is allocated beneath them is the
 * runtime's. Most are exported, so a stripped library names them too. Leading underscores are left out. */
static const char *const keepers[] = {
    /* Stream buffers. The FILE of an unclosed stream is allocated elsewhere, and still counts. */
    "^IO_file_doallocate$", "^IO_doallocbuf$", "^IO_wdoallocbuf$", "^IO_default_doallocate$", "^fwide$",
    /* Threads and exit handlers. */
    "^pthread_create", "^pthread_setspecific$", "^cxa_atexit$", "^cxa_thread_atexit", "^on_exit$",
    "^register_atfork$",
    /* Locales and messages. */
    "^setlocale$", "^nl_find_locale$", "^dcgettext$", "^dcigettext$", "^bindtextdomain$", "^textdomain$",
    "^bind_textdomain_codeset$", "^strerror", "^strsignal$", "^perror$",
    /* Character sets. */
    "^mbrtowc$", "^mbsrtowcs$", "^mbstowcs$", "^wcrtomb$", "^wcsrtombs$", "^wcstombs$", "^btowc$", "^wctob$",
    "^wcsmbs_load_conv$", "^gconv_load_conf$", "^gconv_find_shlib$",
    /* Time zones. */
    "^tzset", "^tz_convert$", "^mktime$", "^timegm$", "^ctime", "^strftime",
    /* Users, groups, hosts and plugins. */
    "^getpwnam", "^getpwuid", "^getgrnam", "^getgrgid", "^gethostbyname", "^getservbyname", "^res_init$",
    "^nss_database_get$", "^nss_lookup_function$", "^resolv_context_get$", "^dlerror$", "^dlopen", "^dlsym",
    /* The standard streams and locales of C++, then the same mangled. */
    "^std::ios_base::sync_with_stdio$", "^std::ios_base::Init::Init$", "^std::locale::locale$",
    "^std::locale::_Impl::", "^std::__use_cache::", "^std::__*punct_cache::",
    "^ZNSt8ios_base15sync_with_stdio", "^ZNSt8ios_base4InitC", "^ZNSt6localeC",
    "^ZNSt6locale5_Impl", "^ZNKSt11__use_cache", "^ZNSt16__numpunct_cache", "^ZNSt18__moneypunct_cache",
    /* Rust's start-up, and its guard against stack overflows. */
    "^std::rt::lang_start_internal", "^std::sys::*::stack_overflow::", "^ZN3std2rt19lang_start_internal",
    "^ZN3std3sys*14stack_overflow",
    NULL};

/* Rust's main, or a thread's, may be inlined into these. */
static const char *const hosts_of_user_code[] = {"rust_begin_short_backtrace", "^std::rt::lang_start::", NULL};

/* These make a locale's cache themselves, but what they write to may be the user's stream. */
static const char *const cache_makers[] = {
    "^std::num_put::", "^std::num_get::", "^std::*money_put::", "^std::*money_get::",
    "^ZNKSt7num_put", "^ZNKSt7num_get", "^ZNKSt*9money_put", "^ZNKSt*9money_get",
    NULL};
/* clang-format on */

static bool matches_any(const char *const patterns[], const char *text)
{
    for (; *patterns; patterns++)
        if (ht_pattern_matches(*patterns, text))
            return true;
    return false;
}

static bool is_module_of(const char *const names[], const char *path)
{
    return path && matches_any(names, ht_base_name(path));
}

bool ht_is_runtime_module(const char *path)
{
    return is_module_of(c_libraries, path) || is_module_of(cxx_libraries, path) ||
           is_module_of(loaders, path);
}

bool ht_is_standard_code(const char *short_name, const char *file)
{
    return matches_any(standard_functions, short_name) || matches_any(standard_files, file);
}

const char *ht_installed_library_of(const char *file, size_t *length)
{
    const char *name = file ? strstr(file, "include/") : NULL;
    if (!name || !matches_any(installed_headers, file))
        return NULL;
    name += strlen("include/");
    *length = strcspn(name, "/");
    if (name[*length] && memmem(name, *length, "-linux-", strlen("-linux-"))) { /* as x86_64-linux-gnu */
        name += *length + 1;
        *length = strcspn(name, "/");
    }
    return name;
}

/* Debug symbols add aliases such as __GI___tzset. */
static const char *without_decoration(const char *name)
{
    name += strspn(name, "_");
    return ht_starts_with(name, "GI_") ? name + 2 + strspn(name + 2, "_") : name;
}

typedef enum { OF_USER, OPERATOR_NEW, OF_RUNTIME, KEEPER } frame_role;

/* `allocates` is whether the function, or a nameless helper of the C++ library, called malloc or new. */
static frame_role role_of(const char *short_name, const char *module, bool allocates)
{
    const char *name = without_decoration(short_name);
    if (ht_pattern_matches("^operator new", name) || ht_pattern_matches("^_Zn", short_name))
        return OPERATOR_NEW;
    /* The pool for exceptions, where libstdc++ is linked statically. */
    if (ht_pattern_matches("^GLOBAL__sub_I_eh_alloc", name))
        return KEEPER;
    if ((!ht_is_runtime_module(module) && !ht_is_standard_code(short_name, NULL)) ||
        matches_any(hosts_of_user_code, name))
        return OF_USER;
    /* newlocale allocates its caller's object itself; the files that it loads stay cached. */
    bool keeps = allocates ? matches_any(cache_makers, name) : strcmp(name, "newlocale") == 0;
    return keeps || matches_any(keepers, name) ? KEEPER : OF_RUNTIME;
}

/* Whether the module's file was found. Its start-up code is among a trace's first frames. */
static bool has_names(const ht_catalog *catalog, ht_symbols *symbols, uint32_t module)
{
    enum { FIRST_FRAMES = 256 };
    for (uint32_t frame = HT_FIRST_FRAME; frame < ht_min(catalog->frames.count, FIRST_FRAMES); frame++)
        if (catalog->frames.items[frame].module == module && ht_symbols_function(symbols, frame)->named)
            return true;
    return false;
}

/* A function of glibc that ends by jumping to a private one leaves no name in a stripped library. Those
 * that return something to free, such as fopen, opendir and vasprintf, allocate it right there; those
 * that fill a cache, such as localtime and gettext, do so further down. */
static bool is_deep_in_nameless_call(const ht_catalog *catalog, ht_symbols *symbols, uint32_t stack)
{
    enum { DEEP = 3 };
    unsigned depth = 0;
    for (uint32_t frame = stack; frame >= HT_FIRST_FRAME; frame = catalog->frames.items[frame].caller) {
        const ht_location *location = ht_symbols_function(symbols, frame);
        if (!is_module_of(c_libraries, location->module))
            return depth >= DEEP && has_names(catalog, symbols, catalog->frames.items[stack].module);
        /* The innermost may be a helper such as strdup. */
        if (depth++ && location->named)
            return false;
    }
    return false;
}

/* An OpenMP runtime keeps its teams and threads. Only omp_alloc and its kin hand blocks out. */
static bool is_openmp_buffer(const ht_catalog *catalog, ht_symbols *symbols, uint32_t stack)
{
    uint32_t frame = stack;
    for (; frame >= HT_FIRST_FRAME; frame = catalog->frames.items[frame].caller) {
        const ht_location *location = ht_symbols_function(symbols, frame);
        if (!is_module_of(openmp_libraries, location->module))
            break;
        if (ht_pattern_matches("^omp_*alloc", location->function) ||
            ht_pattern_matches("^GOMP_alloc", location->function) ||
            ht_pattern_matches("^acc_", location->function))
            return false;
    }
    return frame != stack;
}

/* Only the frames inside the user's innermost one count: a callback's leak is the user's. */
bool ht_is_runtime_buffer(const ht_catalog *catalog, ht_symbols *symbols, uint32_t stack)
{
    if (is_openmp_buffer(catalog, symbols, stack))
        return true;
    bool allocates = true;
    bool only_cxx_library = true;
    for (uint32_t frame = stack; frame >= HT_FIRST_FRAME; frame = catalog->frames.items[frame].caller) {
        const ht_location *location = ht_symbols_function(symbols, frame);
        /* The loader's own tables, or what the C++ library sets up as it is loaded: its pool for
         * exceptions. Not the runtime function that a user's constructor ended by jumping to. */
        if (is_module_of(loaders, location->module))
            return only_cxx_library;
        char *short_name = ht_short_name(location->function);
        frame_role role = role_of(short_name, location->module, allocates);
        free(short_name);
        if (role == KEEPER)
            return true;
        if (role == OF_USER)
            return is_deep_in_nameless_call(catalog, symbols, stack);
        bool in_cxx_library = role == OF_RUNTIME && is_module_of(cxx_libraries, location->module);
        allocates = role == OPERATOR_NEW || (allocates && in_cxx_library && !location->named);
        only_cxx_library &= in_cxx_library;
    }
    return false;
}
