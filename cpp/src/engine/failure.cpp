#include "engine/failure.hpp"

#include <algorithm>

namespace epiflux {
namespace {

/// NaN spreads from stage to stage, so the culprit is where it first appears.
int first_not_finite(const Attempt& attempt)
{
    for (const std::vector<double>& slope : attempt.slopes) {
        const auto found =
            std::find_if(slope.begin(), slope.end(), [](double value) { return !std::isfinite(value); });
        if (found != slope.end()) {
            return static_cast<int>(found - slope.begin());
        }
    }
    const auto is_smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
    return static_cast<int>(std::max_element(attempt.next.begin(), attempt.next.end(), is_smaller) -
                            attempt.next.begin());
}

int least_accurate(const Solver& solver, const Attempt& attempt)
{
    int worst = 0;
    double largest = 0;
    for (int position = 0; position < count(attempt.next); ++position) {
        const double error = std::abs(attempt.errors[position]) /
                             (attempt.absolute_tolerance + solver.rel_tol * std::abs(attempt.next[position]));
        if (error > largest) {
            largest = error;
            worst = position;
        }
    }
    return worst;
}

} // namespace

SolverError explain(Trouble trouble, const Scenario& scenario, const Attempt& attempt)
{
    const Model& model = scenario.model();
    const Solver& solver = scenario.solver;
    const bool is_adaptive = solver.is_adaptive();
    const auto name = [&model](int position) {
        return model.name_of_row(position / model.groups(), position % model.groups());
    };
    const std::string when = "at time " + show(attempt.time, 7) + " ";
    const std::string too_long =
        "the fixed step solver.dt = " + show(solver.dt.value_or(0)) + " is too long for the rates, or ";
    const std::string stiff = "; most likely a stay time is very short or a rate very large";

    if (trouble == Trouble::not_finite) {
        return SolverError(when + name(first_not_finite(attempt)) +
                           " stops being a finite number; most likely " + (is_adaptive ? "" : too_long) +
                           "a rate divides by zero, is undefined or grows without bound");
    }
    if (trouble == Trouble::negative) {
        const auto lowest = std::min_element(attempt.next.begin(), attempt.next.end());
        return SolverError(when + name(static_cast<int>(lowest - attempt.next.begin())) +
                           " turns negative (" + show(*lowest, 3) + "); most likely " +
                           (is_adaptive ? "" : too_long) +
                           "an absolute flow, a forcing or a negative rate takes more people than there are");
    }
    if (trouble == Trouble::step_too_small) {
        return SolverError(when + name(least_accurate(solver, attempt)) +
                           " needs a step below solver.dt_min = " + show(solver.dt_min) + stiff);
    }
    const std::string limit =
        "more than solver.max_steps = " + show(static_cast<double>(solver.max_steps)) + " steps";
    if (!is_adaptive || attempt.step >= solver.dt_max.value_or(infinity)) {
        return SolverError(when + "steps of " + show(attempt.step, 3) + " days make the run need " + limit +
                           "; raise that limit, or lengthen solver." + (is_adaptive ? "dt_max" : "dt"));
    }
    return SolverError(when + name(least_accurate(solver, attempt)) + " holds the step to " +
                       show(attempt.step, 3) + " days, so the run needs " + limit + stiff +
                       "; if that is meant, raise the limit");
}

} // namespace epiflux
