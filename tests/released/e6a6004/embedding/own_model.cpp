// A model of one's own: SIR in any number of groups. The numbers are illustrative.
#include <epiflux/epiflux.hpp>
#include <epiflux/equations.hpp>

#include <cmath>
#include <iostream>

namespace {

enum Compartment : int { susceptible, infected, recovered };
enum Parameter : int { transmission, recovery };

template <class Lanes>
struct Sir : epiflux::kernel::Equations<Lanes> {
    using epiflux::kernel::Equations<Lanes>::Equations;

    template <class Flows>
    void evaluate(const Flows& flows)
    {
        const auto& frame = this->frame;
        for (int block = 0; block < frame.blocks(); ++block) {
            const auto* people = flows.state(block);
            const auto size = frame.held(people[susceptible] + people[infected] + people[recovered]);
            this->shed[block] = people[infected] * epiflux::kernel::per_head(size);
        }
        this->mix();
        for (int block = 0; block < frame.blocks(); ++block) {
            auto people = flows.open(block);
            people.flow(susceptible, infected, frame.parameter(block, transmission) * this->met[block]);
            people.flow(infected, recovered, frame.parameter(block, recovery));
        }
    }
};

} // namespace

int main()
{
    epiflux::Description description;
    description.groups = {"young", "old"};
    description.compartments = {"S", "I", "R"};
    description.parameters = {{"transmission", epiflux::domains::probability}, {"recovery"}};
    description.infected = {infected};

    epiflux::Scenario scenario(epiflux::kernel::make_model<Sir>(description),
                               epiflux::Contacts({{"all", {7, 3, 3, 7}}}));
    scenario.set_parameter("transmission", {0.05}).set_parameter("recovery", {0.25});
    scenario.set_total({1e6}).set_initial("I", {1});

    epiflux::Simulation simulation(scenario);
    const double reproduction_number = simulation.reproduction_number();
    simulation.advance(365);
    const double attack_rate = simulation.value("R") / 1e6;
    std::cout << "R = " << reproduction_number << ", attack rate " << attack_rate << '\n';

    // The final size z solves z = 1 - exp(-R z).
    return std::abs(reproduction_number - 2) < 1e-5 && std::abs(attack_rate - 0.796812) < 1e-5 ? 0 : 1;
}
