#include "recorded_simulation.hpp"

#include <utility>

namespace epiflux {
namespace {

/// After an advance with more output than this, 8 MiB, the memory for it is given back.
constexpr std::size_t most_values_kept = std::size_t{1} << 20U;

} // namespace

RecordedSimulation::RecordedSimulation(const Problem& problem, OutputTimes output_times,
                                       std::vector<Channel> channels)
    : Simulation(problem, problem.beginning()), output_times_(std::move(output_times)),
      channels_(std::make_shared<const std::vector<Channel>>(std::move(channels))),
      time_(problem.scenario().start)
{
    begin(problem, *channels_);
}

void RecordedSimulation::begin(const Problem& problem, const std::vector<Channel>& channels)
{
    Simulation fresh(problem, problem.beginning());
    std::vector<double> unused(values_per_time());
    fresh.advance(Outputs({time_}, channels), unused.data());
    Simulation::operator=(std::move(fresh));
}

std::size_t RecordedSimulation::plan(double until)
{
    output_times_.span(time_, until, plan_.times);
    return plan_.times.size();
}

void RecordedSimulation::attempt(const Poll& poll)
{
    plan_.values.resize(plan_.times.size() * values_per_time());
    Simulation::attempt(*channels_, plan_.times, plan_.values.data(), poll);
}

void RecordedSimulation::commit()
{
    const std::size_t left_behind = plan_.times.size() - 1;
    times_.make_room(left_behind);
    values_.make_room(left_behind * values_per_time());
    // Nothing can fail from here on.
    times_.append(plan_.times.data(), left_behind);
    values_.append(plan_.values.data(), left_behind * values_per_time());
    Simulation::commit();
    time_ = plan_.times.back();
    is_untouched_ = false;
    if (plan_.values.capacity() > most_values_kept) {
        plan_.values = std::vector<double>();
    }
}

void RecordedSimulation::set_state(const std::vector<double>& compartments, const std::vector<double>& rows)
{
    Simulation::set_state(compartments, rows);
    is_untouched_ = false;
}

void RecordedSimulation::change(const Problem& problem, std::optional<std::vector<Channel>> channels)
{
    auto next = channels ? std::make_shared<const std::vector<Channel>>(std::move(*channels)) : channels_;
    if (next->size() != channels_->size() || problem.model().groups() != model().groups()) {
        throw InputError("a run cannot go on with a model of another shape");
    }
    if (is_untouched_) {
        begin(problem, *next);
    } else {
        Simulation::change(problem);
    }
    channels_ = std::move(next);
}

void RecordedSimulation::write_outputs(double* times, double* values) const
{
    *times_.copy_to(times) = time_;
    Simulation present = *this; // Without the past.
    present.advance(Outputs({time_}, *channels_), values_.copy_to(values));
}

void RecordedSimulation::restore(const Problem& problem, const Progress& progress, double time,
                                 bool is_untouched, const double* times, const double* values,
                                 std::size_t past_times)
{
    Simulation::operator=(Simulation(problem, progress));
    time_ = time;
    is_untouched_ = is_untouched;
    times_.append(times, past_times);
    values_.append(values, past_times * values_per_time());
}

} // namespace epiflux
