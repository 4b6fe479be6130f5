#pragma once

#include <epiflux/model.hpp>

#include <cstddef>
#include <vector>

namespace epiflux {

/// One curve of the result, in each group.
struct Channel {
    enum class Kind {
        state, ///< A sum of rows.
        flow, ///< A sum of row flows, since the start.
        integral ///< The integral over time of a sum of rows.
    };
    Kind kind;
    std::vector<int> terms;
};

std::vector<Channel> compartment_channels(const Model& model);
std::vector<Channel> flow_channels(const Model& model);

/// Throws unless there are times, they increase, and none lies before `start`.
void check_output_times(const std::vector<double>& times, double start);
/// Throws unless the model has the rows and flows that the channels name.
void check_channels(const std::vector<Channel>& channels, const Model& model);

/// What a run writes, as [time][channel][group]. The last time ends the run.
class Outputs {
public:
    Outputs(std::vector<double> times, std::vector<Channel> channels);

    [[nodiscard]] const std::vector<double>& times() const { return times_; }
    [[nodiscard]] const std::vector<Channel>& channels() const { return channels_; }
    /// The channels that are integrated beside the state.
    [[nodiscard]] const std::vector<int>& integrals() const { return integrals_; }
    [[nodiscard]] std::size_t size(int groups) const { return times_.size() * channels_.size() * groups; }

    void check(const Model& model, double start) const;

private:
    std::vector<double> times_;
    std::vector<Channel> channels_;
    std::vector<int> integrals_;
};

} // namespace epiflux
