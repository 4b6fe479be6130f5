// Refusing a negative rate per person, as `1 - p` is where a probability exceeds 1.
#pragma once

#include <epiflux/progress.hpp>
#include <epiflux/scenario.hpp>

#include <vector>

namespace epiflux {

/// `1 - p - q` may fall this far below 0 where p + q is 1.
inline constexpr double rounding_of_rates = 1e-12;

/// Before a run: checks the initial state at the start, and wherever a table is lowest or highest until
/// `Scenario::end`.
void check_rates_ahead(const Scenario& scenario, const Progress& beginning);

/// During a run: checks the state [row][group] that it has reached.
void check_rates_at(const Scenario& scenario, const Progress& progress, double time,
                    std::vector<double> state);

} // namespace epiflux
