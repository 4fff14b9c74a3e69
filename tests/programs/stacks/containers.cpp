/* Leaves a vector's block of 32 bytes from inlined code that the compiler lays out in pieces. */
#include <string>
#include <vector>

static std::vector<std::string> shelf;

static inline __attribute__((always_inline)) void fill(int count)
{
    std::string label(static_cast<size_t>(count), 'x');
    shelf.push_back(std::move(label));
}

int main(int argc, char **)
{
    fill(999 + argc);
}
