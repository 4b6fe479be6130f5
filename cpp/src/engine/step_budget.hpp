#pragma once

#include <algorithm>
#include <cstdint>

namespace epiflux {

/// The attempts that a task may make. One that is plainly going to run out is ended early.
class StepBudget {
public:
    StepBudget() = default;
    StepBudget(std::int64_t max_steps, double further_steps, double start, double end)
        : most_(static_cast<double>(max_steps) + further_steps), start_(start), span_(end - start)
    {}

    /// With fewer attempts than this it is not spent.
    [[nodiscard]] std::int64_t first_review() const
    {
        return static_cast<std::int64_t>(std::min(most_, attempts_always_allowed));
    }

    /// Whether the attempts are used up, or a good part of them have got so little further than the start
    /// that the rest will not nearly do.
    [[nodiscard]] bool is_spent(std::int64_t attempts, double time) const
    {
        const auto used = static_cast<double>(attempts);
        if (used < std::min(most_, attempts_always_allowed)) {
            return false;
        }
        const double reach = (time - start_) / used * most_;
        return used >= most_ || (used > good_part * most_ && reach < hopeless_reach * span_);
    }

private:
    /// So many take a few milliseconds, and may be spent on one hard moment.
    static constexpr double attempts_always_allowed = 20'000;
    static constexpr double good_part = 0.02, hopeless_reach = 0.1;

    double most_ = 0, start_ = 0, span_ = 0;
};

} // namespace epiflux
