#pragma once

#include "history.hpp"
#include "output_times.hpp"

#include <epiflux/simulation.hpp>

#include <memory>
#include <optional>
#include <vector>

namespace epiflux {

/// A simulation that keeps its output, for Python's `Simulation`.
///
/// It advances by `plan`, `attempt` and `commit`, of which only the last changes what can be read or copied.
/// The output of a time is kept on leaving it, so it shows any changes that were made there.
class RecordedSimulation : private Simulation {
public:
    /// At the start, with the doses of that time given.
    RecordedSimulation(const Problem& problem, OutputTimes output_times, std::vector<Channel> channels);

    using Simulation::attempted;
    using Simulation::model;
    using Simulation::people_in;
    using Simulation::progress;
    using Simulation::scenario;

    /// Unlike the progress's time, this moves even for an advance as short as a rounding error.
    [[nodiscard]] double time() const { return time_; }
    /// Whether it has neither advanced nor been given a state.
    [[nodiscard]] bool is_untouched() const { return is_untouched_; }
    [[nodiscard]] int channels() const { return count(*channels_); }
    /// The number of output times before the present.
    [[nodiscard]] std::size_t past_times() const { return times_.size(); }

    /// Returns the number of output times from the present to a later time, both included.
    std::size_t plan(double until);
    void attempt(const Poll& poll);
    void commit();

    void set_state(const std::vector<double>& compartments, const std::vector<double>& rows);
    /// Goes on with another problem or, while it is untouched, begins that one. Another model may number
    /// its flows in another way, so it comes with the same channels in its own terms.
    void change(const Problem& problem, std::optional<std::vector<Channel>> channels);

    /// Fills `times` and `values` [time][channel][group] with the past and then the present.
    void write_outputs(double* times, double* values) const;

    /// Puts a new simulation where a saved one stood. The arrays are its past outputs.
    void restore(const Problem& problem, const Progress& progress, double time, bool is_untouched,
                 const double* times, const double* values, std::size_t past_times);

private:
    /// The advance under way. It is no part of a copy, which another thread may make while it is written.
    struct Plan {
        Plan() = default;
        Plan(const Plan& /*other*/) {}
        Plan& operator=(const Plan&) = delete;
        ~Plan() = default;

        std::vector<double> times, values;
    };

    [[nodiscard]] std::size_t values_per_time() const { return channels_->size() * model().groups(); }
    void begin(const Problem& problem, const std::vector<Channel>& channels);

    OutputTimes output_times_;
    std::shared_ptr<const std::vector<Channel>> channels_;
    double time_;
    bool is_untouched_ = true;
    History times_, values_;
    Plan plan_;
};

} // namespace epiflux
