#pragma once

#include <epiflux/numeric/pack.hpp>

EPIFLUX_BEGIN_KERNEL

/// Notes the times within a step at which equations have reported a negative rate. That alone proves nothing,
/// as the state of a stage may lie below zero.
class alignas(64) RateWatch {
public:
    struct Suspicion {
        Pack time, lowest_rate;
    };

    RateWatch() {}

    EPIFLUX_INLINE void observe(Pack time, Pack lowest_rate)
    {
        if (any_less(lowest_rate, Pack{}) && count_ < most_evaluations) {
            suspicions_[count_++] = {time, lowest_rate};
        }
    }

    void clear() { count_ = 0; }
    [[nodiscard]] const Suspicion* begin() const { return suspicions_; }
    [[nodiscard]] const Suspicion* end() const { return suspicions_ + count_; }

private:
    static constexpr int most_evaluations = 16; ///< Of one step, by any method.

    Suspicion suspicions_[most_evaluations];
    int count_ = 0;
};

EPIFLUX_END_KERNEL
