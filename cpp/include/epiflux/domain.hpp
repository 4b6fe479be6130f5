#pragma once

#include <cmath>
#include <limits>
#include <string>

namespace epiflux {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
/// Marks a value that the user has not given.
inline constexpr double not_given = std::numeric_limits<double>::quiet_NaN();

/// The values that an input may take. NaN is never one of them.
struct Domain {
    double low = -infinity;
    double high = infinity;
    bool low_is_excluded = false;
    bool may_be_infinite = false;
    bool whole = false;

    [[nodiscard]] constexpr Domain without_low() const { return {low, high, true, may_be_infinite, whole}; }
    [[nodiscard]] constexpr Domain with_infinity() const { return {low, high, low_is_excluded, true, whole}; }
    [[nodiscard]] constexpr Domain whole_only() const
    {
        return {low, high, low_is_excluded, may_be_infinite, true};
    }

    [[nodiscard]] bool holds(double value) const
    {
        return (low_is_excluded ? value > low : value >= low) && value <= high &&
               (may_be_infinite || std::isfinite(value)) && (!whole || value == std::floor(value));
    }

    [[noreturn]] void refuse(const std::string& name, double value) const;

    void require(const std::string& name, double value) const
    {
        if (!holds(value)) {
            refuse(name, value);
        }
    }
};

namespace domains {
inline constexpr Domain finite{};
inline constexpr Domain non_negative{0};
inline constexpr Domain positive = non_negative.without_low();
inline constexpr Domain probability{0, 1};
inline constexpr Domain capacity = non_negative.with_infinity();
inline constexpr Domain factor_above_one{1};
inline constexpr Domain time_or_never = finite.with_infinity();
/// Far beyond any use, and yet precise to a millisecond.
inline constexpr Domain day{-1e7, 1e7};
inline constexpr Domain whole_days = non_negative.with_infinity().whole_only();
inline constexpr Domain damping{-infinity, 1};
} // namespace domains

/// Times count as the same if they differ by this share of their size, or of `smallest_scale_of_times` days.
/// So a rounding error never makes a step or hides a jump.
inline constexpr double rounding_of_times = 1e-13, smallest_scale_of_times = 10;

/// The last time that counts as the same.
inline double just_after(double time)
{
    const double size = std::abs(time);
    return time + rounding_of_times * (size > smallest_scale_of_times ? size : smallest_scale_of_times);
}

} // namespace epiflux
