#pragma once

#include <cstdint>
#include <optional>

namespace epiflux {

enum class Method { cash_karp, rk4, euler };

struct Solver {
    Method method = Method::cash_karp;
    double rel_tol = 1e-6;
    std::optional<double> abs_tol{}; ///< By default 1e-6 people, and less in a small population.
    std::optional<double> dt{}; ///< The first step or, for rk4 and euler, every step.
    double dt_min = 1e-10;
    std::optional<double> dt_max{};
    std::int64_t max_steps = 1'000'000; ///< For one run or one piece of it, rejected steps included.

    void check() const;
    /// Whether the method chooses its own steps.
    [[nodiscard]] bool is_adaptive() const { return method == Method::cash_karp; }
    [[nodiscard]] double absolute_tolerance(double population) const;
};

} // namespace epiflux
