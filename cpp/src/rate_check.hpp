// Refusing a negative rate per person, as `1 - p` is where a probability exceeds 1.
#pragma once

#include <epiflux/kernel/backend.hpp>

#include <memory>
#include <set>
#include <vector>

namespace epiflux {

/// `1 - p - q` may fall this far below 0 where p + q is 1.
inline constexpr double rounding_of_rates = 1e-12;

/// Checks any number of runs of one scenario. One thread at a time may use it.
class RateCheck {
public:
    explicit RateCheck(const Scenario& scenario) : scenario_(scenario) {}

    /// Before a run: checks the initial state at the start, and wherever a table is lowest or highest until
    /// `Scenario::end`.
    void check_ahead(const Progress& beginning);

    /// During a run: checks the state [row][group] that it has reached.
    void check_at(const Progress& progress, double time, std::vector<double> state);

private:
    void load(const Progress& progress);
    /// `which_state` ends the phrase that says when the rate is negative.
    void check(const Progress& progress, double time, const std::vector<double>& state,
               const char* which_state);

    const Scenario& scenario_;
    std::unique_ptr<Probe> probe_;
    std::vector<double> rates_;
    std::set<double> times_ahead_;
};

} // namespace epiflux
