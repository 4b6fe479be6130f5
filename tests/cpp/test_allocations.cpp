#include "examples.hpp"

#include <doctest/doctest.h>

#include <cstdlib>
#include <new>

namespace {

thread_local long allocations = 0;

long allocations_of(epiflux::Scenario scenario, double longest_step)
{
    scenario.solver.dt_max = longest_step;
    const epiflux::Problem problem(scenario);
    const epiflux::Outputs outputs(examples::grid(20), epiflux::flow_channels(problem.model()));
    const std::vector<double> warm_up = problem.run(outputs);
    const long before = allocations;
    CHECK(problem.run(outputs) == warm_up);
    return allocations - before;
}

} // namespace

void* operator new(std::size_t size)
{
    ++allocations;
    return std::malloc(size);
}

void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept
{
    return operator new(size);
}

void operator delete(void* memory) noexcept
{
    std::free(memory);
}

void operator delete(void* memory, std::size_t /*size*/) noexcept
{
    std::free(memory);
}

TEST_CASE("a step allocates nothing")
{
    for (const epiflux::Scenario& scenario : examples::every_model()) {
        const long with_few_steps = allocations_of(scenario, 1);
        CHECK(with_few_steps > 0);
        CHECK(allocations_of(scenario, 0.05) == with_few_steps);
    }
}

TEST_CASE("a day of stepping allocates nothing")
{
    using namespace epiflux;
    int measures = 0;
    for (const Scenario& scenario : examples::every_model()) {
        Simulation simulation(scenario);
        const Model& model = simulation.model();
        const std::string& compartment = model.description().compartments[1];
        const std::string& parameter = model.description().parameters.front().name;
        std::vector<double> value{simulation.progress().parameters.front()};
        std::vector<double> compartments(model.description().compartments.size() * model.groups(), not_given);
        const std::vector<double> rows(simulation.progress().state.size(), not_given);
        const auto step = [&](int day) {
            simulation.advance(day);
            simulation.set_value(compartment, 0, 0.99 * simulation.value(compartment, 0));
            compartments.back() = day;
            simulation.set_state(compartments, rows);
            value.front() *= 0.99;
            simulation.set_parameter(parameter, value);
        };
        constexpr int days_to_warm_up = 2;
        for (int day = 1; day <= days_to_warm_up; ++day) {
            simulation.advance(day);
        }
        const long before = allocations;
        for (int day = days_to_warm_up + 1; day <= 40; ++day) {
            step(day);
        }
        CHECK(allocations == before);
        measures += count(simulation.progress().measures);
    }
    CHECK(measures > 0);
}
