#include "rate_check.hpp"

#include <epiflux/kernel/backend.hpp>

#include <algorithm>
#include <set>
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

/// `times` are in order; `which_state` ends the phrase that says when the rate is negative.
void check_rates(const Scenario& scenario, const Progress& progress, const std::set<double>& times,
                 const std::vector<double>& state, const char* which_state)
{
    const Model& model = scenario.model();
    const int groups = model.groups();
    const auto probe = model.backend(instruction_set_for(groups)).probe(scenario, progress);
    std::vector<double> rates(static_cast<std::size_t>(model.continuous_flows()) * groups);
    for (const double time : times) {
        probe->rates(time, state.data(), rates.data());
        for (int index = 0; index < count(rates); ++index) {
            const int flow = index / groups;
            const int group = index % groups;
            if (rates[index] < -rounding_of_rates && needs_positive_rate(model.row_flows()[flow].kind)) {
                const std::string name =
                    name_of_flow(model, flow, {progress.parameters.data(), groups}, group);
                throw InputError(name + " has the rate " + show(rates[index], 4) + " on day " +
                                 model.in_group(show(time, 6), group) + which_state +
                                 "; a rate must be at least 0");
            }
        }
    }
}

} // namespace

void check_rates_ahead(const Scenario& scenario, const Progress& beginning)
{
    const Description& description = scenario.model().description();
    if (!description.may_have_negative_rates) {
        return;
    }
    std::set<double> times{scenario.start};
    for (const Table& table : description.tables) {
        for (const double time : table.times_of_extremes()) {
            times.insert(std::max(scenario.start, std::min(time, scenario.end)));
        }
    }
    check_rates(scenario, beginning, times, beginning.state, ", for the initial state");
}

void check_rates_at(const Scenario& scenario, const Progress& progress, double time,
                    std::vector<double> state)
{
    // The solver's errors may leave a row just below 0, which is not the rate's fault.
    for (double& people : state) {
        people = std::max(people, 0.0);
    }
    check_rates(scenario, progress, {time}, state, "");
}

} // namespace epiflux
