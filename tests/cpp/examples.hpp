// Small illustrative scenarios.
#pragma once

#include <epiflux/epiflux.hpp>

#include <numeric>
#include <string>
#include <vector>

namespace examples {

using namespace epiflux;

inline std::vector<double> grid(double end, double step = 1)
{
    std::vector<double> times;
    for (int index = 0; index * step < end; ++index) {
        times.push_back(index * step);
    }
    times.push_back(end);
    return times;
}

inline std::vector<std::string> group_names(int groups)
{
    std::vector<std::string> names;
    for (int group = 0; group < groups; ++group) {
        names.push_back("group " + std::to_string(group));
    }
    return names;
}

/// Uneven mixing, two overlapping ramps and a measure.
inline Contacts mixing(int groups)
{
    std::vector<double> matrix(static_cast<std::size_t>(groups) * groups);
    for (int entry = 0; entry < count(matrix); ++entry) {
        matrix[entry] = (8.0 + entry % 5) / groups;
    }
    const DynamicNpis npis{{{3000, {{0, {0.3}, {}, 2}}}}, 10, 1, 2};
    return Contacts({{"all", matrix}}, {{12, {0.2}}, {12.4, std::vector<double>(groups, 0.1), {}, 1}}, 1,
                    npis);
}

inline void set_chances(Scenario& scenario)
{
    scenario.set_parameter("transmission_probability_on_contact", {0.06})
        .set_parameter("severe_per_infected_symptoms", {0.1})
        .set_parameter("critical_per_severe", {0.3})
        .set_parameter("deaths_per_critical", {0.3})
        .set_parameter("seasonality", {0.2})
        .set_total({1e5});
}

inline Scenario with_course(const std::shared_ptr<const Model>& model, const std::string& exposed)
{
    Scenario scenario(model, mixing(model->groups()));
    set_chances(scenario);
    for (const char* stage :
         {"exposed", "infected_no_symptoms", "infected_symptoms", "infected_severe", "infected_critical"}) {
        scenario.set_parameter(std::string("time_") + stage, {4});
    }
    scenario.set_parameter("icu_capacity", {50.0 * model->groups()}).set_initial(exposed, {500});
    return scenario;
}

inline Scenario secir(int groups)
{
    return with_course(make_secir(group_names(groups)), "exposed");
}

inline Scenario secirvvs(int groups)
{
    const std::vector<double> doses(static_cast<std::size_t>(30) * groups, 400);
    Scenario scenario = with_course(make_secirvvs(group_names(groups), doses), "exposed_naive");
    scenario.set_parameter("vaccination_gap", {5}).set_parameter("reduc_exposed_partial_immunity", {0.5});
    return scenario;
}

inline Scenario glct(int groups)
{
    StayTimes stay_times;
    stay_times.fill({PhaseType::erlang(3, 4)});
    Scenario scenario(make_glct(group_names(groups), stay_times), mixing(groups));
    set_chances(scenario);
    scenario.set_initial("exposed", {500});
    return scenario;
}

inline Scenario seir(int groups)
{
    Scenario scenario(make_seir({group_names(groups), {"old", "new"}, 2, 2, 2}), mixing(groups));
    scenario.set_parameter("overall_infection_risk", {0.05})
        .set_parameter("time_exposed", {2})
        .set_parameter("time_infectious", {4})
        .set_parameter("waning_rate:1", {0.05})
        .set_parameter("protection:2", {0.4})
        .set_parameter("introduction:new", {7})
        .set_total({1e5})
        .set_initial("infectious:old", {500})
        .set_initial("infectious:new", {500});
    return scenario;
}

/// SIR with the force of infection `beta * contact(I / (S + I + R))`.
inline Scenario sir(int groups)
{
    Description description{group_names(groups), {"S", "I", "R"}, {{"beta"}, {"gamma"}}, {1}};
    Program program{{{Operation::state, {0}},
                     {Operation::state, {1}},
                     {Operation::state, {2}},
                     {Operation::sum, {0, 1, 2}},
                     {Operation::hold, {3}},
                     {Operation::divide, {1, 4}},
                     {Operation::contact, {5}},
                     {Operation::parameter, {0}},
                     {Operation::multiply, {6, 7}},
                     {Operation::parameter, {1}}},
                    {{{0, 1, FlowKind::per_capita}, 8}, {{1, 2, FlowKind::per_capita}, 9}},
                    {}};
    Scenario scenario(make_program_model(description, program), mixing(groups));
    scenario.set_parameter("beta", {0.05})
        .set_parameter("gamma", {0.25})
        .set_total({1e5})
        .set_initial("I", {500});
    return scenario;
}

/// Every model, with groups that fill the last block only in part.
inline std::vector<Scenario> every_model()
{
    return {secir(1), secir(9), secirvvs(3), glct(3), seir(5), sir(3)};
}

inline std::vector<double> run(const Scenario& scenario, const std::vector<double>& times)
{
    return Problem(scenario).run(Outputs(times, compartment_channels(scenario.model())));
}

} // namespace examples
