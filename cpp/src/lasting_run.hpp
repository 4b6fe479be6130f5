#pragma once

#include <epiflux/kernel/backend.hpp>

#include <memory>
#include <vector>

namespace epiflux {

/// One run whose batch lasts from piece to piece, so that a piece costs little more than its steps.
class LastingRun {
public:
    /// Of the scenario it uses the model, the contacts with their dampings, and the solver.
    LastingRun(Scenario scenario, std::vector<Channel> channels);
    LastingRun(const LastingRun&) = delete;
    LastingRun& operator=(const LastingRun&) = delete;

    [[nodiscard]] const std::vector<Channel>& channels() const { return channels_; }

    /// Runs `progress` on to the last of some increasing times, and fills `values` [time][channel][group].
    /// The progress may be any of this scenario's, with any state and parameters, and the result depends on
    /// it alone. Going on from where the last call ended is quick, and allocates nothing. After an error
    /// `progress` is of no further use, but this object is.
    void advance(Progress& progress, const std::vector<double>& times, double* values, const Poll& poll);

private:
    [[nodiscard]] bool follows_last(const Progress& progress) const;

    Scenario scenario_;
    std::vector<Channel> channels_;
    std::unique_ptr<Batch> batch_; ///< Null before the first piece, and after an error.
    Progress last_; ///< Where the batch stands.
};

} // namespace epiflux
