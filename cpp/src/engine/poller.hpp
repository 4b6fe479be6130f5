#pragma once

#include <epiflux/progress.hpp>

#include <cstddef>

namespace epiflux {

/// Calls a poll after about each millisecond of work, without reading a clock.
class Poller {
public:
    /// The poll must last while work is spent.
    void use(const Poll& poll) { poll_ = &poll; }

    /// The unit is one operation on a pack, or about a nanosecond.
    void spend(std::ptrdiff_t work)
    {
        work_ += work;
        if (work_ > work_between_polls && *poll_) {
            work_ = 0;
            (*poll_)();
        }
    }

private:
    static constexpr std::ptrdiff_t work_between_polls = 1'000'000;

    const Poll* poll_ = nullptr;
    std::ptrdiff_t work_ = 0;
};

} // namespace epiflux
