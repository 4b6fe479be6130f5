#include "models/phase_type.hpp"

#include "analysis/linear_algebra.hpp"

#include <algorithm>
#include <numeric>

namespace epiflux {
namespace {

/// A sum that misses its due value by less than this share differs by rounding, or by the digits of a file.
constexpr double sum_tolerance = 1e-8;
/// An exit rate below this share of its phase's total rate is what rounding has left of 0.
constexpr double negligible_exit = 1e-12;
constexpr int most_phases_named = 6;

double row_sum(const PhaseType& law, int phase)
{
    const auto first = law.matrix.begin() + static_cast<std::ptrdiff_t>(phase) * count(law.alpha);
    return std::accumulate(first, first + count(law.alpha), 0.0);
}

double total_rate(const PhaseType& law, int phase)
{
    return std::abs(law.matrix[phase * count(law.alpha) + phase]);
}

/// Given the signs, the matrix is invertible just when every phase leads to an exit. A determinant would
/// underflow.
void require_way_out(const PhaseType& law, const std::string& place)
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
    std::string trapped;
    for (int phase = 0, named = 0; phase < size && named <= most_phases_named; ++phase) {
        if (!has_way[phase]) {
            trapped += (named > 0 ? ", " : "") + (named < most_phases_named ? show(phase) : "...");
            ++named;
        }
    }
    if (!trapped.empty()) {
        throw InputError(
            place + "matrix is singular, as nobody in the phases [" + trapped +
            "] ever leaves; it must be invertible: every phase must lead to one whose row sum is "
            "below 0");
    }
}

void check_row(const PhaseType& law, int phase, const std::string& place)
{
    const int size = count(law.alpha);
    const std::string row = place + "matrix[" + show(phase) + "]";
    for (int next = 0; next < size; ++next) {
        if (const double rate = law.matrix[phase * size + next];
            next != phase && !domains::non_negative.holds(rate)) {
            throw InputError(row + "[" + show(next) + "] is " + show(rate) +
                             "; off-diagonal entries are rates and must be at least 0");
        }
    }
    if (const double sum = row_sum(law, phase);
        !(sum <= sum_tolerance * total_rate(law, phase)) || std::isinf(sum)) {
        throw InputError(
            row + " sums to " + show(sum) +
            "; row sums must be at most 0 (row i holds the rates out of phase i, and minus their "
            "total on the diagonal)");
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
    const std::string place = name.empty() ? "" : name + ": ";
    const int size = count(law.alpha);
    if (size == 0 || law.matrix.size() != law.alpha.size() * law.alpha.size()) {
        throw InputError(place + "alpha has " + show(size) + " entries and the matrix " +
                         show(count(law.matrix)) + "; the matrix must be square, with a row for each entry");
    }
    for (int phase = 0; phase < size; ++phase) {
        if (!domains::non_negative.holds(law.alpha[phase])) {
            domains::probability.refuse(place + "alpha[" + show(phase) + "]", law.alpha[phase]);
        }
    }
    const double total = std::accumulate(law.alpha.begin(), law.alpha.end(), 0.0);
    if (!(std::abs(total - 1) <= sum_tolerance)) {
        throw InputError(place + "alpha sums to " + show(total) + "; it must sum to 1");
    }
    for (int phase = 0; phase < size; ++phase) {
        law.alpha[phase] /= total;
        check_row(law, phase, place);
    }
    require_way_out(law, place);
}

double exit_rate(const PhaseType& law, int phase)
{
    const double rate = -row_sum(law, phase);
    return rate > negligible_exit * total_rate(law, phase) ? rate : 0;
}

std::vector<double> days_in_phases(const PhaseType& law)
{
    std::vector<double> days = solve_from_left(law.matrix, law.alpha);
    std::transform(days.begin(), days.end(), days.begin(),
                   [](double negated) { return std::max(0.0, -negated); });
    return days;
}

} // namespace epiflux
