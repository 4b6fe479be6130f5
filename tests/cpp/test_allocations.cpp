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
