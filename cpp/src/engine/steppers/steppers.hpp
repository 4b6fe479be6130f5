#pragma once

#include "engine/steppers/runge_kutta.hpp"

#include <memory>

EPIFLUX_BEGIN_KERNEL

/// Every method is listed here, with its stepper.
template <class Lanes>
std::unique_ptr<Stepper<Lanes>> make_stepper(Method method, System<Lanes>& system, State<Lanes>& state,
                                             const ErrorMeasure<Lanes>& measure)
{
    switch (method) {
    case Method::cash_karp: return std::make_unique<RungeKutta<Lanes, cash_karp>>(system, state, measure);
    case Method::rk4: return std::make_unique<RungeKutta<Lanes, rk4>>(system, state, measure);
    case Method::euler: return std::make_unique<RungeKutta<Lanes, euler>>(system, state, measure);
    }
    throw InputError("solver.method is " + show(static_cast<int>(method)) + ", which is no method");
}

EPIFLUX_END_KERNEL
