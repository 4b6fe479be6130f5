#include "models/phase_type.hpp"

#include "analysis/linear_algebra.hpp"

#include <algorithm>
#include <numeric>

namespace epiflux {
namespace {

double row_sum(const PhaseType& law, int phase)
{
    const auto first = law.matrix.begin() + static_cast<std::ptrdiff_t>(phase) * count(law.alpha);
    return std::accumulate(first, first + count(law.alpha), 0.0);
}

double rounding_of(const PhaseType& law, int phase)
{
    return 1e-12 * std::abs(law.matrix[phase * count(law.alpha) + phase]);
}

void require_way_out(const PhaseType& law, const std::string& name)
{
    const int size = count(law.alpha);
    std::vector<bool> has_way(size);
    std::vector<int> found;
    for (int phase = 0; phase < size; ++phase) {
        has_way[phase] = exit_rate(law, phase) > 0;
        if (has_way[phase]) {
            found.push_back(phase);
        }
    }
    for (int next = 0; next < count(found); ++next) {
        for (int phase = 0; phase < size; ++phase) {
            if (!has_way[phase] && law.matrix[phase * size + found[next]] > 0) {
                has_way[phase] = true;
                found.push_back(phase);
            }
        }
    }
    if (count(found) < size) {
        throw InputError(name + ": the matrix is singular; every phase must lead to an exit");
    }
}

} // namespace

PhaseType PhaseType::erlang(int stages, double mean)
{
    Domain{1, 1000}.require("the stages of an Erlang law", stages);
    domains::positive.require("the mean of an Erlang law", mean);
    PhaseType law{std::vector<double>(stages),
                  std::vector<double>(static_cast<std::size_t>(stages) * stages)};
    law.alpha[0] = 1;
    for (int phase = 0; phase < stages; ++phase) {
        law.matrix[phase * stages + phase] = -stages / mean;
        if (phase + 1 < stages) {
            law.matrix[phase * stages + phase + 1] = stages / mean;
        }
    }
    return law;
}

void check_law(PhaseType& law, const std::string& name)
{
    const int size = count(law.alpha);
    if (size == 0 || law.matrix.size() != law.alpha.size() * law.alpha.size()) {
        throw InputError(name + ": alpha has " + show(size) + " entries and the matrix " +
                         show(count(law.matrix)) + "; the matrix must be square, with a row for each entry");
    }
    const double total = std::accumulate(law.alpha.begin(), law.alpha.end(), 0.0);
    if (!(std::abs(total - 1) <= 1e-8)) {
        throw InputError(name + ": alpha sums to " + show(total) + "; it must sum to 1");
    }
    const std::string off_diagonal = name + ": an entry off the diagonal";
    for (int phase = 0; phase < size; ++phase) {
        domains::non_negative.require(name + ": an entry of alpha", law.alpha[phase]);
        law.alpha[phase] /= total;
        for (int next = 0; next < size; ++next) {
            domains::non_negative.require(off_diagonal, next == phase ? 0 : law.matrix[phase * size + next]);
        }
        if (!(row_sum(law, phase) <= 1e4 * rounding_of(law, phase)) || std::isinf(row_sum(law, phase))) {
            Domain{-infinity, 0}.refuse(name + ": the sum of row " + show(phase) + " of the matrix",
                                        row_sum(law, phase));
        }
    }
    require_way_out(law, name);
}

double exit_rate(const PhaseType& law, int phase)
{
    const double rate = -row_sum(law, phase);
    return rate > rounding_of(law, phase) ? rate : 0;
}

std::vector<double> days_in_phases(const PhaseType& law)
{
    std::vector<double> days = solve_from_left(law.matrix, law.alpha);
    std::transform(days.begin(), days.end(), days.begin(),
                   [](double negated) { return std::max(0.0, -negated); });
    return days;
}

} // namespace epiflux
