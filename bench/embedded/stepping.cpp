// Times a day of stepping from C++, beside a day of one whole run, for a year of SECIR in six groups with a
// damping each month. The numbers are illustrative.
#include <epiflux/epiflux.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <iostream>
#include <string>
#include <vector>

namespace {

constexpr int groups = 6, days = 365, days_between_dampings = 30, repeats = 300;
constexpr double transmission = 0.04, moved_share = 0.01;

epiflux::Scenario make_scenario()
{
    std::vector<double> matrix;
    for (int entry = 0; entry < groups * groups; ++entry) {
        matrix.push_back(entry / groups == entry % groups ? 4 : 1);
    }
    std::vector<epiflux::Damping> dampings;
    for (int month = 1; month * days_between_dampings < days; ++month) {
        dampings.push_back({1.0 * month * days_between_dampings, {month % 2 == 0 ? 0.3 : 0.6}});
    }
    epiflux::Scenario scenario(epiflux::make_secir({"0", "5", "15", "35", "60", "80"}),
                               epiflux::Contacts({{"all", matrix}}, dampings));
    scenario.set_parameter("transmission_probability_on_contact", {transmission})
        .set_parameter("time_exposed", {3})
        .set_parameter("time_infected_no_symptoms", {2})
        .set_parameter("time_infected_symptoms", {7})
        .set_parameter("time_infected_severe", {8})
        .set_parameter("time_infected_critical", {12})
        .set_parameter("severe_per_infected_symptoms", {0.05})
        .set_parameter("critical_per_severe", {0.2})
        .set_parameter("deaths_per_critical", {0.3})
        .set_total({1e7})
        .set_initial("exposed", {1000});
    return scenario;
}

/// Prints the fastest of many years, for one of its days.
template <class Year>
void report(const std::string& task, const Year& year)
{
    using Clock = std::chrono::steady_clock;
    std::chrono::duration<double, std::micro> best = std::chrono::hours(1);
    for (int repeat = 0; repeat < repeats; ++repeat) {
        const Clock::time_point start = Clock::now();
        year();
        best = std::min<decltype(best)>(best, Clock::now() - start);
    }
    std::cout << task << ": " << best.count() / days << " µs a day\n";
}

template <class Change>
void report_stepping(const std::string& task, const epiflux::Scenario& scenario, const Change& change)
{
    report(task, [&] {
        epiflux::Simulation simulation(scenario);
        for (int day = 1; day <= days; ++day) {
            simulation.advance(day);
            change(simulation, day);
        }
    });
}

} // namespace

int main()
{
    using epiflux::Simulation;
    const epiflux::Scenario scenario = make_scenario();
    const std::string susceptible = "susceptible";
    const std::string exposed = "exposed";
    const std::string parameter = "transmission_probability_on_contact";
    std::vector<double> value{transmission};

    report("one advance over the year", [&] { Simulation(scenario).advance(days); });
    report_stepping("advance", scenario, [](Simulation& /*simulation*/, int /*day*/) {});
    report_stepping("with value and set_value", scenario, [&](Simulation& simulation, int /*day*/) {
        for (int group = 0; group < groups; ++group) {
            const double people = simulation.value(exposed, group);
            simulation.set_value(exposed, group, people - moved_share * people);
            simulation.set_value(susceptible, group,
                                 simulation.value(susceptible, group) + moved_share * people);
        }
    });
    report_stepping("with set_parameter", scenario, [&](Simulation& simulation, int day) {
        value[0] = transmission * (1 + 0.05 * std::sin(day));
        simulation.set_parameter(parameter, value);
    });
}
