// Members run across the lanes of the vector unit and across threads. Each has its own time and step, so its
// result does not depend on its neighbours, their order or the number of threads.
#pragma once

#include <epiflux/problem.hpp>

#include <cstddef>
#include <string>
#include <vector>

namespace epiflux {

struct Members {
    Variation variation;
    const double* values; ///< [member][column]
    std::size_t count;
    int columns;
};

struct MemberFailure {
    std::size_t member;
    std::string reason;
};

struct EnsembleOptions {
    int threads = 1;
    bool sum_groups = false;
    bool summarise = false; ///< In place of the times: the peak, its time and the final value.

    [[nodiscard]] std::size_t times(const Outputs& outputs) const
    {
        return summarise ? 3 : outputs.times().size();
    }
    [[nodiscard]] int groups(const Model& model) const { return sum_groups ? 1 : model.groups(); }
};

struct EnsembleReport {
    std::vector<MemberFailure> failures; ///< In the order of the members.
    std::vector<double> unused_doses;
};

/// The members whose values are not valid, without running any.
std::vector<MemberFailure> check_members(const Problem& problem, const Members& members,
                                         const Poll& poll = {});

/// Fills `values` [member][time][channel][group], with NaN for a member that is invalid or fails.
/// Only the calling thread polls.
EnsembleReport run_members(const Problem& problem, const Outputs& outputs, const Members& members,
                           const EnsembleOptions& options, double* values, const Poll& poll = {});

} // namespace epiflux
