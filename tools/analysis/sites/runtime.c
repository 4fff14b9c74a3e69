#include "tools/analysis/sites/runtime.h"

#include <stdlib.h>
#include <string.h>

#include "tools/analysis/sites/names.h"
#include "tools/analysis/sites/pattern.h"

static const char *const loaders[] = {"^ld-linux*.so", "^ld-2.*.so", "^ld.so.", "^ld64.so.", NULL};

static const char *const cxx_libraries[] = {"^libstdc++.so", "^libc++.so", "^libc++abi.so", NULL};

static const char *const c_libraries[] = {"^libc.so",       "^libc-2.*.so", "^libpthread*.so",
                                          "^libdl.so",      "^libdl-2.",    "^libnss_*.so",
                                          "^libresolv*.so", "^libgcc_s.so", NULL};

/* clang-format off */
static const char *const standard_functions[] = {
    "^_start$", "^operator new", "^std::", "^__gnu_cxx::", "^__cxa_",
    /* The same, mangled. */
    "^_Znw", "^_Zna", "^_ZSt", "^_ZNSt", "^_ZNKSt", "^_ZNSa", "^_ZNSs", "^_ZN9__gnu_cxx",
    /* Rust. */
    "^alloc::", "^<alloc::", "^<* as alloc::", "^__rust_", "^__rdl_", "^__rustc::", "^_ZN5alloc", "^_ZN3std",
    NULL};

static const char *const standard_files[] = {"/include/c++/", "/include/*bits/", "^/rustc/", NULL};

/* Functions that hand nothing on the heap to their caller, so what is allocated beneath them is the
 * runtime's. All are exported, so a stripped library names them too. Leading underscores are left out. */
static const char *const keepers[] = {
    /* Stream buffers. The FILE of an unclosed stream is allocated elsewhere, and still counts. */
    "^IO_file_doallocate$", "^IO_doallocbuf$", "^IO_wdoallocbuf$", "^IO_default_doallocate$", "^fwide$",
    /* Threads and exit handlers. */
    "^pthread_create", "^pthread_setspecific$", "^cxa_atexit$", "^cxa_thread_atexit", "^on_exit$",
    "^register_atfork$",
    /* Locales, messages and character sets. */
    "^setlocale$", "^dcgettext$", "^dcigettext$", "^bindtextdomain$", "^bind_textdomain_codeset$",
    "^textdomain$", "^strerror", "^strsignal$", "^nl_find_locale$", "^wcsmbs_load_conv$", "^mbrtowc$",
    "^mbsrtowcs$", "^mbstowcs$", "^wcrtomb$", "^wcsrtombs$", "^wcstombs$", "^btowc$", "^wctob$",
    "^gconv_load_conf$",
    /* Time zones. */
    "^tzset", "^tz_convert$", "^mktime$", "^timegm$", "^strftime",
    /* Users, groups, hosts and the loader's messages. */
    "^getpwnam", "^getpwuid", "^getgrnam", "^getgrgid", "^gethostbyname", "^getservbyname", "^nss_database_get$",
    "^nss_lookup_function$", "^resolv_context_get$", "^res_init$", "^dlerror$", "^dlopen", "^dlsym",
    /* The standard streams and locales of C++, in plain and mangled. */
    "^std::ios_base::sync_with_stdio$", "^std::ios_base::Init::Init$", "^std::locale::locale$",
    "^std::locale::_Impl::", "^std::__use_cache::", "^std::__numpunct_cache::", "^ZNSt8ios_base15sync_with_stdio",
    "^ZNSt8ios_base4InitC", "^ZNSt6localeC", "^ZNSt6locale5_Impl", "^ZNKSt11__use_cache",
    "^ZNSt16__numpunct_cache",
    /* The pool for exceptions, where libstdc++ is linked statically. */
    "^GLOBAL__sub_I_eh_alloc",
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

/* Debug symbols add aliases such as __GI___tzset. */
static const char *without_decoration(const char *name)
{
    name += strspn(name, "_");
    return strncmp(name, "GI_", 3) == 0 ? name + 2 + strspn(name + 2, "_") : name;
}

typedef enum { OF_USER, OF_RUNTIME, KEEPER } frame_role;

static frame_role role_of(const ht_location *location, bool innermost)
{
    char *short_name = ht_short_name(location->function);
    const char *name = without_decoration(short_name);
    bool of_runtime = ht_is_runtime_module(location->module) || ht_is_standard_code(short_name, NULL) ||
                      strncmp(name, "GLOBAL__sub_I_eh_alloc", strlen("GLOBAL__sub_I_eh_alloc")) == 0;
    /* newlocale allocates its caller's object itself; the files that it loads stay cached. */
    bool keeps = matches_any(keepers, name) || (!innermost && strcmp(name, "newlocale") == 0);
    free(short_name);
    return !of_runtime ? OF_USER : keeps ? KEEPER : OF_RUNTIME;
}

/* Only the frames inside the user's innermost one count: a callback's leak is the user's. */
bool ht_is_runtime_buffer(const ht_catalog *catalog, ht_symbols *symbols, uint32_t stack)
{
    bool only_cxx_library = true;
    for (uint32_t frame = stack; frame >= HT_FIRST_FRAME; frame = catalog->frames.items[frame].caller) {
        const ht_location *location = ht_symbols_function(symbols, frame);
        /* The loader's own tables, or what the C++ library sets up as it is loaded: its pool for
         * exceptions. Not the runtime function that a user's constructor ended by jumping to. */
        if (is_module_of(loaders, location->module))
            return only_cxx_library;
        only_cxx_library &= is_module_of(cxx_libraries, location->module) &&
                            !ht_pattern_matches("^operator new", location->function) &&
                            !ht_pattern_matches("^_Zn", location->function);
        frame_role role = role_of(location, frame == stack);
        if (role != OF_RUNTIME)
            return role == KEEPER;
    }
    return false;
}
