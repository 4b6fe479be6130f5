#include <epiflux/domain.hpp>
#include <epiflux/errors.hpp>
#include <epiflux/solver/solver.hpp>

#include <algorithm>

namespace epiflux {

void Solver::check() const
{
    Domain{1e-15, 1}.require("solver.rel_tol", rel_tol);
    Domain{1e-100}.require("solver.abs_tol", abs_tol.value_or(1));
    domains::positive.require("solver.dt_min", dt_min);
    domains::positive.require("solver.max_steps", static_cast<double>(max_steps));
    Domain{dt_min, infinity, false, true}.require("solver.dt_max", dt_max.value_or(infinity));
    if (dt) {
        Domain{dt_min, dt_max.value_or(infinity)}.require("solver.dt", *dt);
    } else if (!is_adaptive()) {
        throw InputError("solver.dt is missing; rk4 and euler need a fixed step, such as 0.1");
    }
}

double Solver::absolute_tolerance(double population) const
{
    if (abs_tol) {
        return *abs_tol;
    }
    // So few people are shares of a population, in which one case in a billion must still be seen.
    if (population < 100) {
        return population > 1e-80 ? 1e-15 * population : 1e-15;
    }
    return std::min(1e-6, 1e-11 * population);
}

} // namespace epiflux
