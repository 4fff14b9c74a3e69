/* Too much for one page: 32,768 stacks of long names, whose blocks keep changing places. */
#include <cstdlib>

enum { DEPTH = 15, SLOTS = 400 };

template <typename...> struct a_name_that_takes_a_good_deal_of_room {
};
template <typename T> using longer = a_name_that_takes_a_good_deal_of_room<T, T>;
using ballast = longer<longer<longer<int>>>;

/* Each path through its calls is a stack, and a site is one of 256 instances. */
template <int Depth, unsigned Kind, typename Ballast> struct walk {
    static void *down(unsigned path)
    {
        if (path & 1)
            return walk<Depth - 1, (2 * Kind + 1) % 256, Ballast>::down(path / 2);
        return walk<Depth - 1, 2 * Kind % 256, Ballast>::down(path / 2);
    }
};

template <unsigned Kind, typename Ballast> struct walk<0, Kind, Ballast> {
    static void *down(unsigned)
    {
        return malloc(1000 + Kind);
    }
};

int main()
{
    static void *slots[SLOTS];
    for (unsigned step = 0; step < 4U << DEPTH; step++) {
        void *&slot = slots[step * 7 % SLOTS];
        free(slot);
        slot = walk<DEPTH, 0, ballast>::down(step * 40503);
    }
}
