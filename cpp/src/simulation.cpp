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

void Simulation::advance(double until)
{
    Domain{time()}.require("the time to advance to", until);
    Progress progress = progress_;
    problem_.run(Outputs({until}, {}), progress, nullptr);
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

void Simulation::set_value(const std::string& compartment, int group, double value)
{
    const std::vector<int> rows = rows_of(compartment, group);
    domains::non_negative.require(model().in_group(compartment, group), value);
    const int groups = model().groups();
    const bool is_empty = this->value(compartment, group) == 0;
    double sum = 0;
    for (const int row : rows) {
        double& people = progress_.state[row * groups + group];
        people = is_empty ? weight_of<double>(model().description().rows[row], group,
                                              {progress_.parameters.data(), groups})
                          : std::max(0.0, people);
        sum += people;
    }
    for (const int row : rows) {
        double& people = progress_.state[row * groups + group];
        people = value * (people / sum);
    }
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
    Problem problem(std::move(scenario));
    progress_ = problem.resume(progress_);
    problem_ = std::move(problem);
}

double Simulation::reproduction_number() const
{
    return Evaluator(problem_, progress_).reproduction_number(time(), progress_.state.data());
}

} // namespace epiflux
