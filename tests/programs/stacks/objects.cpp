/* Witnesses stacks through what C++ adds: virtual calls, closures, threads and unwinding. */
#include <functional>
#include <stdexcept>
#include <thread>

#include "witness.h"

struct Base {
    virtual ~Base() = default;
    virtual void act() = 0;
};

struct Witness : Base {
    Witness() noexcept
    {
        witness();
    }
    ~Witness() override
    {
        witness();
    }
    void act() override
    {
        witness();
        throw std::runtime_error("to unwind");
    }
};

static Witness global;

static FRAME void call(const std::function<void(Base &)> &action)
{
    Witness local;
    action(local);
}

static void visit_all()
{
    for (int round = 0; round < 2; round++) {
        try {
            call([](Base &object) { object.act(); });
        } catch (const std::exception &) {
            witness();
        }
    }
}

int main()
{
    visit_all();
    std::thread(visit_all).join();
}
