/* Leaves a block of 1001 bytes from an inlined function that has no linkage name, and one of 1002 from a
 * function whose name is full of brackets. */
#include <cstdlib>

void *volatile kept;

static inline __attribute__((always_inline)) void inlined(size_t size)
{
    kept = malloc(size);
}

namespace shop
{
template <typename Item> struct Shelf {
    __attribute__((noinline)) static void stock(int count)
    {
        kept = nullptr;
        inlined(count * sizeof(Item));
    }
};
} // namespace shop

namespace
{
struct Clerk {
    __attribute__((noinline)) void operator()(int count)
    {
        kept = malloc(static_cast<size_t>(count));
    }
};
} // namespace

int main(int argc, char **)
{
    shop::Shelf<char>::stock(1000 + argc);
    Clerk()(1001 + argc);
}
