/* Calls each form of new and delete once, each with a size of its own, then asks for too much. */
#include <new>

#include "tests/programs/hazards/hazard.h"

static int handler_calls;

static void give_up()
{
    plant(3020, 1);
    handler_calls++;
    std::set_new_handler(nullptr);
}

static void ask_too_much(size_t size)
{
    std::set_new_handler(give_up);
    try {
        operator delete(operator new(size));
    } catch (const std::bad_alloc &) {
        printf("bad_alloc after %d call of the handler\n", handler_calls);
    }
    void *block = operator new(size, std::nothrow);
    puts(block ? "block" : "null");
    operator delete(block);
}

int main(int argc, char **)
{
    const std::align_val_t wide{64};
    operator delete(operator new(3001));
    operator delete[](operator new[](3002));
    operator delete(operator new(3003), 3003);
    operator delete[](operator new[](3004), 3004);
    operator delete(operator new(3005, std::nothrow), std::nothrow);
    operator delete[](operator new[](3006, std::nothrow), std::nothrow);
    operator delete(operator new(64 * 51, wide), wide);
    operator delete[](operator new[](64 * 52, wide), wide);
    operator delete(operator new(64 * 53, wide), 64 * 53, wide);
    operator delete[](operator new[](64 * 54, wide), 64 * 54, wide);
    operator delete(operator new(64 * 55, wide, std::nothrow), wide, std::nothrow);
    operator delete[](operator new[](64 * 56, wide, std::nothrow), wide, std::nothrow);
    if (argc > 1)
        ask_too_much(SIZE_MAX / 4 - static_cast<size_t>(argc));
    operator delete(operator new(3007));
    plant(3008, 1);
}
