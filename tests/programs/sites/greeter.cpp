// A correct program. Each argument makes it use another part of the C++ library, or leak through one.
#include <functional>
#include <iostream>
#include <locale>
#include <map>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

namespace shop
{
void *volatile kept;

template <typename Key> __attribute__((noinline)) std::map<Key, std::vector<int>> *make_index(const Key &key)
{
    auto *index = new std::map<Key, std::vector<int>>; // new
    (*index)[key].resize(1000);                        // resize
    return index;
}

void use(const std::string &part)
{
    if (part == "unsynced")
        std::ios::sync_with_stdio(false);
    if (part == "locale")
        std::cout.imbue(std::locale("C.UTF-8"));
    if (part == "threads")
        std::thread([] { std::cout << "hello, thread\n"; }).join();
    if (part == "index")
        kept = make_index(std::string("key"));
    if (part == "lambda")
        std::thread([] { kept = new char[77]; }).join(); // lambda
    try {
        if (part == "exception")
            throw std::runtime_error(part);
    } catch (const std::runtime_error &error) {
        std::cout << error.what() << '\n';
    }
}
} // namespace shop

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++)
        shop::use(argv[i]);
    std::cout << "hello, world " << 1234567 << ' ' << 1.5 << std::endl;
}
