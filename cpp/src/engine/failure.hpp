#pragma once

#include <epiflux/scenario.hpp>

#include <cstdint>
#include <vector>

namespace epiflux {

enum class Trouble { not_finite, negative, step_too_small, too_many_steps };

/// One member's last attempt at a step. Arrays are [row][group].
struct Attempt {
    double time, step, absolute_tolerance;
    std::vector<double> next;
    std::vector<std::vector<double>> slopes;
};

/// The error that names the time, the compartment and the likely cause.
SolverError explain(Trouble trouble, const Scenario& scenario, const Attempt& attempt);

} // namespace epiflux
