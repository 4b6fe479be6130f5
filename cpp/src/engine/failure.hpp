#pragma once

#include <epiflux/scenario.hpp>

#include <vector>

namespace epiflux {

enum class Trouble { not_finite, negative, step_too_small, too_many_steps };

/// One member's last attempt at a step. Arrays are [row][group].
struct Attempt {
    double time, step, absolute_tolerance;
    std::vector<double> next; ///< Where it led.
    std::vector<double> errors{};
    std::vector<std::vector<double>> slopes{}; ///< In the order in which they were evaluated.
};

/// The error that names the time, the compartment and the likely cause.
SolverError explain(Trouble trouble, const Scenario& scenario, const Attempt& attempt);

} // namespace epiflux
