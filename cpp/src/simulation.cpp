#include "beginning.hpp"
#include "lasting_run.hpp"
#include "shortened_contacts.hpp"

#include <epiflux/analysis/evaluator.hpp>
#include <epiflux/simulation.hpp>

#include <algorithm>
#include <utility>

namespace epiflux {
namespace {

/// The position of the first number that is given but is no number of people, or -1.
int first_invalid(const std::vector<double>& people)
{
    const auto found = std::find_if(people.begin(), people.end(),
                                    [](double value) { return value < 0 || value == infinity; });
    return found == people.end() ? -1 : static_cast<int>(found - people.begin());
}

Simulation at_beginning(const Problem& problem)
{
    return {problem, problem.beginning()};
}

} // namespace

Simulation::Workspace& Simulation::Workspace::operator=(Workspace other) noexcept
{
    run = std::move(other.run);
    return *this;
}

Simulation::Simulation(Scenario scenario) : Simulation(at_beginning(Problem(std::move(scenario))))
{
    advance(time());
}

Simulation::Simulation(const Problem& problem, Progress progress)
    : scenario_(problem.scenario()), progress_(problem.resume(std::move(progress)))
{
    keep_settled_parameter();
}

// Once it counts as given, it stays as it is, even under values that could not have settled it.
void Simulation::keep_settled_parameter()
{
    if (const int settled = model().description().settled; settled >= 0) {
        const int first = settled * model().groups();
        std::copy_n(progress_.parameters.begin() + first, model().groups(), scenario_.input_data() + first);
    }
}

void Simulation::advance(double until)
{
    if (const Domain ahead{time()}; !ahead.holds(until)) {
        ahead.refuse("the time to advance to", until);
    }
    workspace_.times.assign(1, until);
    use_channels({});
    attempt({}, workspace_.times, nullptr, {});
    commit();
}

void Simulation::advance(const Outputs& outputs, double* values, const Poll& poll)
{
    outputs.check(model(), time());
    use_channels(outputs.channels());
    attempt(outputs.channels(), outputs.times(), values, poll);
    commit();
}

void Simulation::use_channels(const std::vector<Channel>& channels)
{
    if (!workspace_.run) {
        return;
    }
    const std::vector<Channel>& in_use = workspace_.run->channels();
    const auto is_same = [](const Channel& a, const Channel& b) {
        return a.kind == b.kind && a.terms == b.terms;
    };
    if (!std::equal(channels.begin(), channels.end(), in_use.begin(), in_use.end(), is_same)) {
        workspace_.run.reset();
    }
}

void Simulation::attempt(const std::vector<Channel>& channels, const std::vector<double>& times,
                         double* values, const Poll& poll)
{
    if (!workspace_.run) {
        workspace_.run = std::make_shared<LastingRun>(scenario_, channels);
        workspace_.inputs.reserve(scenario_.inputs().size());
    }
    workspace_.progress = progress_;
    workspace_.run->advance(workspace_.progress, times, values, poll);
}

void Simulation::commit() noexcept
{
    std::swap(progress_, workspace_.progress);
}

int Simulation::checked_compartment(const std::string& compartment, int group) const
{
    if (group < 0 || group >= model().groups()) {
        Domain{0, model().groups() - 1.0}.refuse("the group", group);
    }
    return model().compartment_index(compartment);
}

double Simulation::people_in(int compartment, int group) const
{
    // The solver's errors may leave a row just below 0.
    double sum = 0;
    for (const int row : model().rows_of_compartment(compartment)) {
        sum += std::max(0.0, progress_.state[row * model().groups() + group]);
    }
    return sum;
}

double Simulation::value(const std::string& compartment, int group) const
{
    return people_in(checked_compartment(compartment, group), group);
}

void Simulation::spread(int compartment, int group, double people)
{
    const int groups = model().groups();
    const std::vector<int>& rows = model().rows_of_compartment(compartment);
    const bool is_empty = people_in(compartment, group) == 0;
    double sum = 0;
    for (const int row : rows) {
        double& share = progress_.state[row * groups + group];
        share = is_empty ? weight_of<double>(model().description().rows[row], group,
                                             {progress_.parameters.data(), groups})
                         : std::max(0.0, share);
        sum += share;
    }
    for (const int row : rows) {
        double& share = progress_.state[row * groups + group];
        share = people * (share / sum);
    }
}

void Simulation::set_value(const std::string& compartment, int group, double value)
{
    const int position = checked_compartment(compartment, group);
    if (!domains::non_negative.holds(value)) {
        domains::non_negative.refuse(model().in_group(compartment, group), value);
    }
    spread(position, group, value);
}

void Simulation::set_state(const std::vector<double>& compartments, const std::vector<double>& rows)
{
    const std::vector<std::string>& names = model().description().compartments;
    const int groups = model().groups();
    if (count(compartments) != count(names) * groups || rows.size() != progress_.state.size()) {
        throw InputError("a state needs a value for each compartment and group, and for each row and group");
    }
    if (const int index = first_invalid(compartments); index >= 0) {
        domains::non_negative.refuse(model().in_group(names[index / groups], index % groups),
                                     compartments[index]);
    }
    if (const int index = first_invalid(rows); index >= 0) {
        domains::non_negative.refuse(model().name_of_row(index / groups, index % groups), rows[index]);
    }

    for (int compartment = 0; compartment < count(names); ++compartment) {
        for (int group = 0; group < groups; ++group) {
            if (const double people = compartments[compartment * groups + group]; !std::isnan(people)) {
                spread(compartment, group, people);
            }
        }
    }
    for (int index = 0; index < count(rows); ++index) {
        progress_.state[index] = std::isnan(rows[index]) ? progress_.state[index] : rows[index];
    }
}

void Simulation::set_parameter(const std::string& name, const std::vector<double>& values)
{
    std::vector<double>& before = workspace_.inputs;
    before = scenario_.inputs();
    scenario_.set_parameter(name, values);
    try {
        resolve_parameters(model(), scenario_.inputs().data(), workspace_.progress.parameters);
    } catch (...) {
        std::copy(before.begin(), before.end(), scenario_.input_data());
        throw;
    }
    progress_.parameters.swap(workspace_.progress.parameters);
}

void Simulation::add_damping(Damping damping)
{
    Domain{time()}.require("the time of a damping added to a run under way", damping.time);
    const std::optional<Contacts> shorter = shortened(scenario_.contacts(), scenario_.start, time());
    const Contacts& contacts = shorter ? *shorter : scenario_.contacts();
    change(Problem(Scenario(scenario_).set_contacts(contacts.with_damping(std::move(damping)))));
}

void Simulation::change(const Problem& problem)
{
    workspace_.progress = progress_;
    workspace_.progress = problem.resume(std::move(workspace_.progress));
    Scenario scenario = problem.scenario();
    scenario.solver = scenario_.solver;
    if (!scenario.shares_model_and_contacts(scenario_)) {
        workspace_.run.reset();
    }
    scenario_ = std::move(scenario);
    commit();
    keep_settled_parameter();
}

double Simulation::reproduction_number() const
{
    return Evaluator(Problem(scenario_), progress_).reproduction_number(time(), progress_.state.data());
}

} // namespace epiflux
