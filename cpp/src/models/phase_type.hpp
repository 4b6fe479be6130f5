#pragma once

#include <epiflux/models/built_in.hpp>

namespace epiflux {

/// Refuses a law that is not valid, and removes the rounding error from the sum of its alpha.
void check_law(PhaseType& law, const std::string& name);

double exit_rate(const PhaseType& law, int phase);

/// The expected time in each phase: alpha (-T)^-1.
std::vector<double> days_in_phases(const PhaseType& law);

} // namespace epiflux
