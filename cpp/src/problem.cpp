#include "beginning.hpp"
#include "rate_check.hpp"

#include <epiflux/problem.hpp>

#include <algorithm>
#include <utility>

namespace epiflux {
namespace {

void run_task(const Scenario& scenario, Layout layout, const Outputs& outputs, Task& task, const Poll& poll)
{
    const Model& model = scenario.model();
    outputs.check(model, task.progress->time);
    task.inputs = scenario.inputs().data();
    task.times = &outputs.times();
    const auto batch =
        model.backend(instruction_set_for(model.groups())).batch(layout, scenario, outputs.channels());
    batch->load(0, task);
    batch->advance(poll);
    if (task.failure) {
        std::rethrow_exception(task.failure);
    }
}

} // namespace

Problem::Problem(Scenario scenario, const Poll& poll) : scenario_(std::move(scenario))
{
    scenario_.solver.check();
    domains::finite.require("time.start", scenario_.start);
    if (const auto& npis = scenario_.contacts().dynamic_npis()) {
        if (model()
                .rows_of(npis->indicator.empty() ? model().description().indicator : npis->indicator)
                .empty()) {
            throw InputError(
                "dynamic_npis.indicator is missing; this model has no infected compartments to use");
        }
    }
    check_dampings(scenario_, scenario_.inputs().data(), poll);
    begin(scenario_, scenario_.inputs().data(), beginning_);
}

void Problem::check_rates() const
{
    RateCheck(scenario_).check_ahead(beginning_);
}

Progress Problem::resume(Progress progress) const
{
    if (progress.state.size() != beginning_.state.size() ||
        progress.parameters.size() != beginning_.parameters.size() ||
        progress.unused_doses.size() != beginning_.unused_doses.size() ||
        progress.current_measure >= count(progress.measures)) {
        throw InputError("a run cannot go on with a model of another shape");
    }
    const auto& npis = scenario_.contacts().dynamic_npis();
    for (const Measure& measure : progress.measures) {
        if (!npis || measure.threshold < 0 || measure.threshold >= count(npis->thresholds)) {
            throw InputError("a run cannot drop a threshold that has been triggered");
        }
    }
    const int groups = model().groups();
    for (int index = 0; index < count(progress.state); ++index) {
        if (!std::isfinite(progress.state[index])) {
            domains::finite.refuse(model().name_of_row(index / groups, index % groups),
                                   progress.state[index]);
        }
    }
    for (int index = 0; index < count(progress.parameters); ++index) {
        if (index / groups != model().description().settled || !std::isnan(scenario_.inputs()[index])) {
            progress.parameters[index] = beginning_.parameters[index];
        }
    }
    return progress;
}

void Problem::run(const Outputs& outputs, Progress& progress, double* values, const Poll& poll) const
{
    Task task{nullptr, &progress, nullptr, values};
    run_task(scenario_, Layout::groups, outputs, task, poll);
}

std::vector<double> Problem::run(const Outputs& outputs) const
{
    std::vector<double> values(outputs.size(model().groups()));
    Progress progress = beginning_;
    run(outputs, progress, values.data());
    return values;
}

std::vector<double> Problem::step_times(double end, const Poll& poll) const
{
    std::vector<double> times{scenario_.start};
    Progress progress = beginning_;
    Task task{nullptr, &progress, nullptr, nullptr, {}, &times};
    run_task(scenario_, Layout::groups, Outputs({end}, {}), task, poll);
    return times;
}

void Problem::sensitivities(const Outputs& outputs, const Variation& variation, double* values,
                            double* derivatives, const Poll& poll) const
{
    if (model().description().calls_back) {
        throw InputError("a forcing function cannot be differentiated; give the forcing as a table");
    }
    const int columns = variation.columns();
    variation.check(scenario_, columns);
    domains::positive.require("the number of quantities to differentiate by", columns);
    for (int first = 0; first < columns; first += directions_per_pass) {
        Progress progress = beginning_;
        Task task{nullptr, &progress, nullptr, values};
        for (int column = first; column < std::min(columns, first + directions_per_pass); ++column) {
            task.directions.push_back(direction_of(*this, variation, column));
            task.directions.back().values = derivatives + column * outputs.size(model().groups());
        }
        run_task(scenario_, Layout::groups_with_derivatives, outputs, task, poll);
        if (poll) {
            poll();
        }
    }
}

} // namespace epiflux
