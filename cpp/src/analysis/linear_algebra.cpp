#include "analysis/linear_algebra.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>

#include <algorithm>
#include <numeric>

namespace epiflux {
namespace {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

/// Without negative entries the radius lies between the least and the greatest growth of a positive vector's
/// entries. Where repeated products close that gap, they are much cheaper than finding every eigenvalue.
double radius_of(const Matrix& matrix)
{
    if (matrix.size() == 0) {
        return 0;
    }
    if (matrix.minCoeff() >= 0) {
        Vector vector = Vector::Ones(matrix.rows());
        Vector next(matrix.rows());
        for (int round = 0; round < 200; ++round) {
            next.noalias() = matrix.lazyProduct(vector);
            if (!(next.minCoeff() > 1e-200)) {
                break;
            }
            const double high = next.cwiseQuotient(vector).maxCoeff();
            const double low = next.cwiseQuotient(vector).minCoeff();
            if (high - low <= 1e-13 * high) {
                return (high + low) / 2;
            }
            vector = next / next.maxCoeff();
        }
    }
    const Eigen::EigenSolver<Matrix> solver(matrix, false);
    if (solver.info() != Eigen::Success) {
        throw SolverError("the eigenvalues of a next-generation or contact matrix could not be found");
    }
    return solver.eigenvalues().cwiseAbs().maxCoeff();
}

/// The eigenvector of a matrix without negative entries that belongs to its radius, by inverse iteration.
Vector perron_vector(const Matrix& matrix, double radius)
{
    const Eigen::PartialPivLU<Matrix> shifted(
        radius * (1 + 1e-9) * Matrix::Identity(matrix.rows(), matrix.rows()) - matrix);
    Vector vector = Vector::Ones(matrix.rows());
    for (int round = 0; round < 3; ++round) {
        vector = shifted.solve(vector).eval();
        vector /= vector.cwiseAbs().maxCoeff();
    }
    return vector;
}

bool only_gains_off_diagonal(Matrix transitions)
{
    transitions.diagonal().setZero();
    return transitions.maxCoeff() <= 0;
}

/// The sets of unknowns that V joins. It is block diagonal in them: mostly there is a block for each group.
struct Blocks {
    std::vector<std::vector<int>> members;
    std::vector<int> block_of, place_of;

    Blocks(const std::vector<Entry>& entries, int size) : block_of(size, -1), place_of(size)
    {
        std::vector<int> parent(size);
        std::iota(parent.begin(), parent.end(), 0);
        const auto root = [&parent](int unknown) {
            while (parent[unknown] != unknown) {
                unknown = parent[unknown] = parent[parent[unknown]];
            }
            return unknown;
        };
        for (const Entry& entry : entries) {
            const int first = root(entry.row);
            parent[first] = root(entry.column);
        }
        for (int unknown = 0; unknown < size; ++unknown) {
            int& block = block_of[root(unknown)];
            if (block < 0) {
                block = count(members);
                members.emplace_back();
            }
            block_of[unknown] = block;
            place_of[unknown] = count(members[block]);
            members[block].push_back(unknown);
        }
    }
};

} // namespace

std::vector<double> solve_from_left(const std::vector<double>& matrix, const std::vector<double>& vector)
{
    // Read column by column, the matrix is already transposed.
    const Matrix transposed = Eigen::Map<const Matrix>(matrix.data(), count(vector), count(vector));
    const Vector right = Eigen::Map<const Vector>(vector.data(), count(vector));
    const Vector solved = Eigen::PartialPivLU<Matrix>(transposed).solve(right);
    return {solved.data(), solved.data() + solved.size()};
}

Tangent spectral_radius(const std::vector<Tangent>& matrix, int size)
{
    Matrix values(size, size);
    Matrix slopes(size, size);
    for (int index = 0; index < size * size; ++index) {
        values(index / size, index % size) = matrix[index].value;
        slopes(index / size, index % size) = matrix[index].slope;
    }
    const double radius = radius_of(values);
    if (radius == 0 || slopes.isZero(0)) {
        return radius;
    }
    const Vector right = perron_vector(values, radius);
    const Vector left = perron_vector(values.transpose(), radius);
    return {radius, left.dot(slopes.lazyProduct(right)) / left.dot(right)};
}

std::variant<double, Singular> spectral_radius(const NextGeneration& matrices, int size)
{
    // Only the unknowns that new infections enter give F V^-1 a row, so only their columns matter.
    std::vector<int> entrance_of(size, -1);
    std::vector<int> entrances;
    for (const Entry& entry : matrices.infections) {
        if (entrance_of[entry.row] < 0) {
            entrance_of[entry.row] = count(entrances);
            entrances.push_back(entry.row);
        }
    }

    const Blocks blocks(matrices.transitions, size);
    std::vector<Matrix> transitions;
    transitions.reserve(blocks.members.size());
    for (const std::vector<int>& members : blocks.members) {
        transitions.emplace_back(Matrix::Zero(count(members), count(members)));
    }
    for (const Entry& entry : matrices.transitions) {
        transitions[blocks.block_of[entry.row]](blocks.place_of[entry.row], blocks.place_of[entry.column]) +=
            entry.value;
    }

    // The days spent in each unknown by someone who enters at each entrance.
    Matrix days = Matrix::Zero(count(entrances), size);
    Eigen::PartialPivLU<Matrix> factors;
    for (int block = 0; block < count(transitions); ++block) {
        const std::vector<int>& members = blocks.members[block];
        factors.compute(transitions[block]);
        for (int place = 0; place < count(members); ++place) {
            if (!(std::abs(factors.matrixLU()(place, place)) >
                  1e-13 * transitions[block].col(place).cwiseAbs().maxCoeff())) {
                return Singular{members[place]};
            }
        }
        Eigen::Index shortest = 0;
        const Vector stays = factors.solve(Vector::Ones(count(members)));
        if (stays.minCoeff(&shortest) <= 0 && only_gains_off_diagonal(transitions[block])) {
            return Singular{members[shortest], true};
        }
        for (int place = 0; place < count(members); ++place) {
            if (const int entrance = entrance_of[members[place]]; entrance >= 0) {
                const Vector solved = factors.solve(Vector::Unit(count(members), place));
                for (int other = 0; other < count(members); ++other) {
                    days(entrance, members[other]) = solved[other];
                }
            }
        }
    }

    Matrix transposed = Matrix::Zero(count(entrances), count(entrances));
    for (const Entry& entry : matrices.infections) {
        transposed.col(entrance_of[entry.row]) += entry.value * days.col(entry.column);
    }
    return radius_of(transposed);
}

} // namespace epiflux
