// On an enforced heap of 1 MiB: new throws, and a new-handler that frees a reserve lets it succeed.
#include <new>

#include "tests/unit/check.h"

static constexpr std::size_t large = 600 << 10;
static char *reserve;

static void release_reserve()
{
    delete[] reserve;
    std::set_new_handler(nullptr);
}

int main()
{
    reserve = new char[large];
    CHECK(!new (std::nothrow) char[large]);
    try {
        delete[] new char[large];
        return 1;
    } catch (const std::bad_alloc &) {
        std::set_new_handler(release_reserve);
    }
    delete[] new char[large];
    return 0;
}
