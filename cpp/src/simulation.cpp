#include "beginning.hpp"

#include <epiflux/analysis/evaluator.hpp>
#include <epiflux/simulation.hpp>

#include <algorithm>
#include <utility>

namespace epiflux {

Simulation::Simulation(Scenario scenario) : problem_(std::move(scenario)), progress_(problem_.beginning())
{
    advance(time());
}

Simulation::Simulation(Problem problem, Progress progress)
    : problem_(std::move(problem)), progress_(problem_.resume(std::move(progress)))
{}

void Simulation::advance(double until)
{
    Domain{time()}.require("the time to advance to", until);
    advance(Outputs({until}, {}), nullptr);
}

void Simulation::advance(const Outputs& outputs, double* values, const Poll& poll)
{
    Progress progress = progress_;
    problem_.run(outputs, progress, values, poll);
    progress_ = std::move(progress);
}

std::vector<int> Simulation::rows_of(const std::string& compartment, int group) const
{
    Domain{0, model().groups() - 1.0}.require("the group", group);
    return model().rows_of({model().compartment_index(compartment)});
}

double Simulation::value(const std::string& compartment, int group) const
{
    double sum = 0;
    for (const int row : rows_of(compartment, group)) {
        sum += std::max(0.0, progress_.state[row * model().groups() + group]);
    }
    return sum;
}

void Simulation::spread(const std::vector<int>& rows, int group, double people,
                        std::vector<double>& state) const
{
    const int groups = model().groups();
    const bool is_empty =
        std::none_of(rows.begin(), rows.end(), [&](int row) { return state[row * groups + group] > 0; });
    double sum = 0;
    for (const int row : rows) {
        double& share = state[row * groups + group];
        share = is_empty ? weight_of<double>(model().description().rows[row], group,
                                             {progress_.parameters.data(), groups})
                         : std::max(0.0, share);
        sum += share;
    }
    for (const int row : rows) {
        double& share = state[row * groups + group];
        share = people * (share / sum);
    }
}

void Simulation::set_value(const std::string& compartment, int group, double value)
{
    const std::vector<int> rows = rows_of(compartment, group);
    domains::non_negative.require(model().in_group(compartment, group), value);
    spread(rows, group, value, progress_.state);
}

void Simulation::set_state(const std::vector<double>& compartments, const std::vector<double>& rows)
{
    const Description& description = model().description();
    const int groups = model().groups();
    if (count(compartments) != count(description.compartments) * groups ||
        rows.size() != progress_.state.size()) {
        throw InputError("a state needs a value for each compartment and group, and for each row and group");
    }
    std::vector<std::vector<int>> rows_by_compartment(description.compartments.size());
    for (int row = 0; row < model().rows(); ++row) {
        rows_by_compartment[description.rows[row].compartment].push_back(row);
    }
    std::vector<double> state = progress_.state;
    for (int index = 0; index < count(compartments); ++index) {
        const double people = compartments[index];
        if (domains::non_negative.holds(people)) {
            spread(rows_by_compartment[index / groups], index % groups, people, state);
        } else if (!std::isnan(people)) {
            domains::non_negative.refuse(
                model().in_group(description.compartments[index / groups], index % groups), people);
        }
    }
    for (int index = 0; index < count(rows); ++index) {
        if (domains::non_negative.holds(rows[index])) {
            state[index] = rows[index];
        } else if (!std::isnan(rows[index])) {
            domains::non_negative.refuse(model().name_of_row(index / groups, index % groups), rows[index]);
        }
    }
    progress_.state = std::move(state);
}

void Simulation::set_parameter(const std::string& name, const std::vector<double>& values)
{
    change(Scenario(problem_.scenario()).set_parameter(name, values));
}

void Simulation::add_damping(Damping damping)
{
    Domain{time()}.require("the time of a damping added to a run under way", damping.time);
    const Scenario& scenario = problem_.scenario();
    change(Scenario(scenario).set_contacts(scenario.contacts().with_damping(std::move(damping))));
}

void Simulation::change(Scenario scenario)
{
    // The settled parameter stays as it is, even if the new values could not have settled it.
    const int settled = model().description().settled;
    const Values<double> given{scenario.inputs().data(), model().groups()};
    if (settled >= 0 && std::isnan(given(settled))) {
        const Values<double> current{progress_.parameters.data(), model().groups()};
        scenario.set_parameter(model().description().parameters[settled].name, {current(settled)});
    }
    *this = Simulation(Problem(std::move(scenario)), progress_);
}

double Simulation::reproduction_number() const
{
    return Evaluator(problem_, progress_).reproduction_number(time(), progress_.state.data());
}

} // namespace epiflux
