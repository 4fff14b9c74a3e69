// A server that never exits. A cache holds most of its memory, and three handlers leak: one by a cycle of
// shared pointers, one on an error path, and one into a log that only grows.
#include <deque>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <string>
#include <thread>
#include <unistd.h>
#include <vector>

struct upload {
    std::vector<char> data;
    std::function<void()> on_done;
};

std::map<int, std::string> countries;
std::deque<std::vector<char>> cache;
std::list<std::string> audit_log;
char *volatile query;

std::vector<char> make_buffer(size_t size)
{
    return std::vector<char>(size);
}

void load_countries()
{
    for (int i = 0; i < 3000; i++)
        countries[i] = std::string(50, 'c');
}

void handle_get(unsigned request)
{
    cache.push_back(make_buffer(1000 + request * 7919 % 2000));
    if (cache.size() > 1000)
        cache.pop_front();
}

void handle_upload(unsigned request)
{
    auto own = std::make_shared<upload>();
    own->data = make_buffer(256);
    own->on_done = [own] { own->data.clear(); };
    if (request % 29)
        own->on_done = nullptr;
}

void handle_search(unsigned request)
{
    query = new char[120];
    if (request % 31)
        delete[] query;
    query = nullptr;
}

void handle_login(unsigned request)
{
    if (request % 23 == 0)
        audit_log.emplace_back(40, 'l');
}

int main()
{
    load_countries();
    std::thread([] {
        for (unsigned request = 0;; request++) {
            handle_get(request);
            handle_upload(request);
            handle_search(request);
            handle_login(request);
            if (request % 25 == 0)
                usleep(5000);
            if (request == 12000 && write(STDOUT_FILENO, "served\n", 7) < 0)
                return;
        }
    }).join();
}
