#pragma once

#include <cmath>

namespace epiflux {

/// A number with its derivative in one direction, for the work done before a run and between its steps.
struct Tangent {
    double value = 0, slope = 0;

    Tangent() = default;
    Tangent(double value, double slope = 0) : value(value), slope(slope) {}

    friend Tangent operator+(Tangent a, Tangent b) { return {a.value + b.value, a.slope + b.slope}; }
    friend Tangent operator-(Tangent a, Tangent b) { return {a.value - b.value, a.slope - b.slope}; }
    friend Tangent operator*(Tangent a, Tangent b)
    {
        return {a.value * b.value, a.slope * b.value + a.value * b.slope};
    }
    friend Tangent operator/(Tangent a, Tangent b)
    {
        const double ratio = a.value / b.value;
        return {ratio, (a.slope - ratio * b.slope) / b.value};
    }
    friend Tangent& operator+=(Tangent& a, Tangent b) { return a = a + b; }
    friend Tangent sqrt(Tangent a)
    {
        const double root = std::sqrt(a.value);
        return {root, a.slope == 0 ? 0 : a.slope / (2 * root)};
    }
};

inline double value_of(Tangent number)
{
    return number.value;
}

inline double value_of(double number)
{
    return number;
}

} // namespace epiflux
