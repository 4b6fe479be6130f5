// The choice of each member's next step.
#pragma once

#include <epiflux/domain.hpp>
#include <epiflux/numeric/target.hpp>
#include <epiflux/solver/solver.hpp>

#include <algorithm>
#include <cstdint>
#include <cstring>

EPIFLUX_BEGIN_KERNEL

/// error^(-1/5), roughly: the bits of a double are close to its logarithm.
EPIFLUX_INLINE double inverse_fifth_root(double error)
{
    constexpr std::int64_t one = 0x3FF0000000000000;
    std::int64_t bits = 0;
    std::memcpy(&bits, &error, sizeof bits);
    bits = one - (bits - one) / 5;
    std::memcpy(&error, &bits, sizeof bits);
    return error;
}

class Controller {
public:
    explicit Controller(const Solver& solver)
        : first_(solver.dt.value_or(0.25)), smallest_(solver.dt_min),
          largest_(solver.dt_max.value_or(infinity))
    {}

    /// Far from t = 0 a step must also be long enough to change the time.
    [[nodiscard]] double smallest(double time) const { return std::max(smallest_, 1e-15 * std::abs(time)); }

    [[nodiscard]] double bounded(double step, double time) const
    {
        return std::min(std::max(step, smallest(time)), largest_);
    }

    [[nodiscard]] double first(double proposal, double time) const
    {
        return bounded(proposal > 0 ? proposal : first_, time);
    }

    /// The step towards a stop. A short way is split evenly, so that no sliver is left.
    static double towards(double distance, double proposal)
    {
        if (distance > 3 * proposal) {
            return proposal;
        }
        if (distance > 2 * proposal) {
            return distance * (1.0 / 3);
        }
        return distance > proposal ? distance / 2 : distance;
    }

    /// The step that would have used up most of the tolerance.
    static double ideal(double step, double error) { return step * safety * inverse_fifth_root(error); }

    /// A step that a stop cut short does not shorten the next.
    static double after_success(double step, double proposal, double error, bool follows_rejection)
    {
        return std::min(ideal(step, error), std::max(proposal, follows_rejection ? 0 : 5 * step));
    }

    static double after_rejection(double step, double error)
    {
        return std::clamp(ideal(step, error), 0.2 * step, 0.8 * step);
    }

private:
    static constexpr double safety = 0.85;

    double first_, smallest_, largest_;
};

EPIFLUX_END_KERNEL
