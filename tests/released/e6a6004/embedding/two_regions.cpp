// Two regions, each a SECIR simulation, exchange travellers once a day. The numbers are illustrative.
#include <epiflux/epiflux.hpp>

#include <cmath>
#include <iostream>

namespace {

epiflux::Simulation region(double people, double exposed)
{
    epiflux::Scenario scenario(epiflux::make_secir(), epiflux::Contacts({{"all", {10}}}));
    scenario.set_parameter("transmission_probability_on_contact", {0.04})
        .set_parameter("time_exposed", {3})
        .set_parameter("time_infected_no_symptoms", {2})
        .set_parameter("time_infected_symptoms", {5})
        .set_parameter("time_infected_severe", {8})
        .set_parameter("time_infected_critical", {10})
        .set_total({people})
        .set_initial("exposed", {exposed});
    return epiflux::Simulation(scenario);
}

double population(const epiflux::Simulation& simulation)
{
    double people = 0;
    for (const std::string& compartment : simulation.model().description().compartments) {
        people += simulation.value(compartment);
    }
    return people;
}

} // namespace

int main()
{
    epiflux::Simulation city = region(400'000, 50);
    epiflux::Simulation town = region(100'000, 0);
    for (int day = 1; day <= 150; ++day) {
        city.advance(day);
        town.advance(day);
        for (const char* compartment : {"susceptible", "exposed", "infected_no_symptoms", "recovered"}) {
            const double to_town = 0.0025 * city.value(compartment) - 0.01 * town.value(compartment);
            city.set_value(compartment, 0, city.value(compartment) - to_town);
            town.set_value(compartment, 0, town.value(compartment) + to_town);
        }
    }
    std::cout << "recovered: " << city.value("recovered") << " in the city, " << town.value("recovered")
              << " in the town\n";

    const bool is_conserved = std::abs(population(city) + population(town) - 500'000) < 1e-4;
    return is_conserved && town.value("recovered") > 50'000 ? 0 : 1;
}
