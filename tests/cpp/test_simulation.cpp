#include "examples.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <random>

using namespace epiflux;

TEST_CASE("copies and refused calls leave no trace in a simulation")
{
    std::mt19937 random(1);
    std::uniform_real_distribution<double> share(0.8, 1);
    for (const Scenario& scenario : examples::every_model()) {
        Simulation plain(scenario);
        Simulation disturbed(scenario);
        const std::string& compartment = plain.model().description().compartments[1];
        const std::string& parameter = plain.model().description().parameters.front().name;
        const double usual = plain.progress().parameters.front();
        for (int day = 1; day <= 30; ++day) {
            const double factor = share(random);
            for (Simulation* simulation : {&plain, &disturbed}) {
                simulation->advance(day);
                simulation->set_value(compartment, 0, factor * simulation->value(compartment, 0));
                if (day % 2 == 0) {
                    simulation->set_parameter(parameter, {factor * usual});
                }
                if (day % 5 == 0) {
                    simulation->add_damping({day + 0.5, {1 - factor}});
                }
            }
            CHECK_THROWS_AS(disturbed.set_parameter(parameter, {-1}), InputError);
            CHECK_THROWS_AS(disturbed.advance(day - 1), InputError);
            Simulation branch = disturbed;
            const Simulation saved = disturbed;
            branch.advance(day + 3);
            branch.set_parameter(parameter, {usual / 2});
            disturbed = branch;
            disturbed = saved;
        }
        CHECK(plain.progress().state == disturbed.progress().state);
        CHECK(plain.progress().parameters == disturbed.progress().parameters);
        CHECK(plain.reproduction_number() == disturbed.reproduction_number());
    }
}

TEST_CASE("dampings added day by day act as if they had been scheduled")
{
    Scenario scenario = examples::sir(3);
    const std::vector<Location> locations = scenario.contacts().locations();
    Simulation stepped(scenario.set_contacts(Contacts(locations)));
    std::vector<Damping> dampings;
    for (int day = 0; day < 30; ++day) {
        dampings.push_back({day + 1.0, {0.02 * (day % 7)}, {}, day % 2, day % 3});
    }
    Simulation scheduled(scenario.set_contacts(Contacts(locations, dampings)));
    for (const Damping& damping : dampings) {
        stepped.add_damping(damping);
        stepped.advance(damping.time);
        scheduled.advance(damping.time);
        CHECK(stepped.value("R") == doctest::Approx(scheduled.value("R")).epsilon(1e-9));
    }
}

TEST_CASE("a simulation may write other channels in each piece")
{
    Simulation simulation(examples::sir(1));
    simulation.set_parameter("beta", {0});
    double people = 0;
    simulation.advance(Outputs({4}, {{Channel::Kind::state, {1}}}), &people);
    CHECK(people == doctest::Approx(500 * std::exp(-1.0)).epsilon(1e-5));
    simulation.advance(6);
    simulation.advance(Outputs({8}, {{Channel::Kind::state, {2}}}), &people);
    CHECK(people == doctest::Approx(500 * (1 - std::exp(-2.0))).epsilon(1e-5));
}
