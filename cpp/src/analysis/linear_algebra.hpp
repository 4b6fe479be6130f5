#pragma once

#include <epiflux/analysis/evaluator.hpp>

#include <exception>
#include <vector>

namespace epiflux {

/// The largest modulus of an eigenvalue of a square matrix, given row by row, and its derivative.
Tangent spectral_radius(const std::vector<Tangent>& matrix, int size);

/// The x for which x A = b, with A given row by row.
std::vector<double> solve_from_left(const std::vector<double>& matrix, const std::vector<double>& vector);

/// Thrown with an unknown at which V cannot be inverted.
struct Singular : std::exception {
    int unknown;
    bool multiplies; ///< It can be, but the expected stays that it gives are negative.

    Singular(int at, bool is_multiplying) : unknown(at), multiplies(is_multiplying) {}
};

/// The spectral radius of F V^-1.
double spectral_radius(const NextGeneration& matrices, int size);

/// The entries of F V^-1 in some of its columns.
std::vector<Entry> offspring(const NextGeneration& matrices, int size, const std::vector<int>& columns);

} // namespace epiflux
