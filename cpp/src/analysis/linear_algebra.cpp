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
double radius_of_block(const Matrix& matrix)
{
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

/// The sets of unknowns that a matrix joins, in which it is block diagonal. V mostly has one for each group.
struct Blocks {
    struct Joiner {
        std::vector<int> parents;

        explicit Joiner(int size) : parents(size) { std::iota(parents.begin(), parents.end(), 0); }

        int root(int unknown)
        {
            while (parents[unknown] != unknown) {
                unknown = parents[unknown] = parents[parents[unknown]];
            }
            return unknown;
        }

        void join(int first, int second)
        {
            const int first_root = root(first);
            parents[first_root] = root(second);
        }
    };

    std::vector<std::vector<int>> members;
    std::vector<int> block_of, place_of;

    explicit Blocks(Joiner& joiner) : block_of(joiner.parents.size(), -1), place_of(joiner.parents.size())
    {
        for (int unknown = 0; unknown < count(block_of); ++unknown) {
            int& block = block_of[joiner.root(unknown)];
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

/// Variants, and groups that never meet, make blocks of their own, across which that gap would never close.
double radius_of(const Matrix& matrix)
{
    const int size = static_cast<int>(matrix.rows());
    Blocks::Joiner joiner(size);
    for (int column = 0; column < size; ++column) {
        for (int row = 0; row < size; ++row) {
            if (matrix(row, column) != 0) {
                joiner.join(row, column);
            }
        }
    }
    double radius = 0;
    for (const std::vector<int>& members : Blocks(joiner).members) {
        radius = std::max(radius, radius_of_block(matrix(members, members)));
    }
    return radius;
}

/// Some of the unknowns, in the order in which they were added.
struct Selection {
    std::vector<int> unknowns;
    std::vector<int> place_of; ///< For every unknown; -1 if it is not selected.

    explicit Selection(int size) : place_of(size, -1) {}

    void add(int unknown)
    {
        if (place_of[unknown] < 0) {
            place_of[unknown] = count(unknowns);
            unknowns.push_back(unknown);
        }
    }
};

/// The unknowns that new infections enter, which are the only ones to give F V^-1 a row.
Selection entrances_of(const NextGeneration& matrices, int size)
{
    Selection entrances(size);
    for (const Entry& entry : matrices.infections) {
        entrances.add(entry.row);
    }
    return entrances;
}

/// The transpose of F V^-1, at the entrances and some columns.
Matrix transposed_product(const NextGeneration& matrices, const Selection& entrances,
                          const Selection& columns)
{
    const int size = count(columns.place_of);
    Blocks::Joiner joiner(size);
    for (const Entry& entry : matrices.transitions) {
        joiner.join(entry.row, entry.column);
    }
    const Blocks blocks(joiner);
    std::vector<Matrix> transitions;
    transitions.reserve(blocks.members.size());
    for (const std::vector<int>& members : blocks.members) {
        transitions.emplace_back(Matrix::Zero(count(members), count(members)));
    }
    for (const Entry& entry : matrices.transitions) {
        transitions[blocks.block_of[entry.row]](blocks.place_of[entry.row], blocks.place_of[entry.column]) +=
            entry.value;
    }

    // The days spent in each unknown by someone who begins in each of the columns.
    Matrix days = Matrix::Zero(count(columns.unknowns), size);
    Eigen::PartialPivLU<Matrix> factors;
    for (int block = 0; block < count(transitions); ++block) {
        const std::vector<int>& members = blocks.members[block];
        factors.compute(transitions[block]);
        for (int place = 0; place < count(members); ++place) {
            if (!(std::abs(factors.matrixLU()(place, place)) >
                  1e-13 * transitions[block].col(place).cwiseAbs().maxCoeff())) {
                throw Singular(members[place], false);
            }
        }
        Eigen::Index shortest = 0;
        const Vector stays = factors.solve(Vector::Ones(count(members)));
        if (stays.minCoeff(&shortest) <= 0 && only_gains_off_diagonal(transitions[block])) {
            throw Singular(members[shortest], true);
        }
        for (int place = 0; place < count(members); ++place) {
            if (const int column = columns.place_of[members[place]]; column >= 0) {
                const Vector solved = factors.solve(Vector::Unit(count(members), place));
                for (int other = 0; other < count(members); ++other) {
                    days(column, members[other]) = solved[other];
                }
            }
        }
    }

    Matrix transposed = Matrix::Zero(count(columns.unknowns), count(entrances.unknowns));
    for (const Entry& entry : matrices.infections) {
        transposed.col(entrances.place_of[entry.row]) += entry.value * days.col(entry.column);
    }
    return transposed;
}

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

double spectral_radius(const NextGeneration& matrices, int size)
{
    // The other rows are 0, so the other columns have no part in an eigenvalue.
    const Selection entrances = entrances_of(matrices, size);
    return radius_of(transposed_product(matrices, entrances, entrances));
}

std::vector<Entry> offspring(const NextGeneration& matrices, int size, const std::vector<int>& columns)
{
    const Selection entrances = entrances_of(matrices, size);
    Selection causes(size);
    for (const int column : columns) {
        causes.add(column);
    }
    const Matrix product = transposed_product(matrices, entrances, causes);
    std::vector<Entry> entries;
    for (int row = 0; row < count(entrances.unknowns); ++row) {
        for (int column = 0; column < count(causes.unknowns); ++column) {
            if (product(column, row) != 0) {
                entries.push_back({entrances.unknowns[row], causes.unknowns[column], product(column, row)});
            }
        }
    }
    return entries;
}

} // namespace epiflux
