#include "rate_check.hpp"

#include <algorithm>
#include <string>

namespace epiflux {
namespace {

/// A flow as its user knows it, with the values of its parameters in one group.
std::string name_of_flow(const Model& model, int row_flow, Values<double> parameters, int group)
{
    const Description& description = model.description();
    const RowFlow& flow = model.row_flows()[row_flow];
    const std::string source = model.name_of_end(flow.source);
    std::string values;
    for (const int parameter : model.parameters_of_flow(row_flow)) {
        values += (values.empty() ? " (" : ", ") + description.parameters[parameter].name + " = " +
                  show(parameters(parameter, group), 6);
    }
    const std::string name = flow.kind == FlowKind::leaving
                                 ? "a flow of the strata out of " + source
                                 : "flow " + source + "->" + model.name_of_end(flow.target);
    return name + values + (values.empty() ? "" : ")");
}

} // namespace

void RateCheck::load(const Progress& progress)
{
    if (probe_) {
        probe_->load(progress);
        return;
    }
    const Model& model = scenario_.model();
    probe_ = model.backend(instruction_set_for(model.groups())).probe(scenario_, progress);
    rates_.resize(static_cast<std::size_t>(model.continuous_flows()) * model.groups());
    times_ahead_.insert(scenario_.start);
    for (const Table& table : model.description().tables) {
        for (const double time : table.times_of_extremes()) {
            times_ahead_.insert(std::max(scenario_.start, std::min(time, scenario_.end)));
        }
    }
}

void RateCheck::check(const Progress& progress, double time, const std::vector<double>& state,
                      const char* which_state)
{
    const Model& model = scenario_.model();
    const int groups = model.groups();
    probe_->rates(time, state.data(), rates_.data());
    for (int index = 0; index < count(rates_); ++index) {
        if (rates_[index] < -rounding_of_rates &&
            needs_positive_rate(model.row_flows()[index / groups].kind)) {
            const int group = index % groups;
            const std::string name =
                name_of_flow(model, index / groups, {progress.parameters.data(), groups}, group);
            throw InputError(name + " has the rate " + show(rates_[index], 4) + " on day " +
                             model.in_group(show(time, 6), group) + which_state +
                             "; a rate must be at least 0");
        }
    }
}

void RateCheck::check_ahead(const Progress& beginning)
{
    if (!scenario_.model().description().may_have_negative_rates) {
        return;
    }
    load(beginning);
    for (const double time : times_ahead_) {
        check(beginning, time, beginning.state, ", for the initial state");
    }
}

void RateCheck::check_at(const Progress& progress, double time, std::vector<double> state)
{
    // The solver's errors may leave a row just below 0, which is not the rate's fault.
    for (double& people : state) {
        people = std::max(people, 0.0);
    }
    load(progress);
    check(progress, time, state, "");
}

} // namespace epiflux
