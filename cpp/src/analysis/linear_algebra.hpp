#pragma once

#include <epiflux/analysis/evaluator.hpp>

#include <variant>
#include <vector>

namespace epiflux {

/// The largest modulus of an eigenvalue of a square matrix, given row by row, and its derivative.
Tangent spectral_radius(const std::vector<Tangent>& matrix, int size);

/// The x for which x A = b, with A given row by row.
std::vector<double> solve_from_left(const std::vector<double>& matrix, const std::vector<double>& vector);

/// An unknown at which V cannot be inverted.
struct Singular {
    int unknown;
    bool multiplies = false; ///< It can be, but the expected stays that it gives are negative.
};

/// The spectral radius of F V^-1.
std::variant<double, Singular> spectral_radius(const NextGeneration& matrices, int size);

} // namespace epiflux
