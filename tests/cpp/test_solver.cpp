#include "examples.hpp"

#include <epiflux/equations.hpp>

#include <doctest/doctest.h>

#include <cmath>

using namespace epiflux;
using doctest::Contains;

namespace {

/// Logistic growth, which has a closed form, and an absolute flow along the same way.
template <class Lanes>
struct Logistic : kernel::Equations<Lanes> {
    using kernel::Equations<Lanes>::Equations;

    template <class Flows>
    void evaluate(const Flows& flows)
    {
        for (int block = 0; block < this->frame.blocks(); ++block) {
            auto people = flows.open(block);
            people.flow(0, 1, this->frame.parameter(block, 0) * people[1] / 1000.0);
            people.absolute_flow(0, 1, this->frame.table(block, 0) * this->frame.parameter(block, 1));
        }
    }
};

Scenario logistic(const Table& table = {{0}, {0}, false})
{
    Description description{
        {"all"}, {"S", "I"}, {{"rate", domains::finite, 0.5}, {"scale", domains::finite, 1}}, {1}};
    description.tables = {table};
    Scenario scenario(kernel::make_model<Logistic>(description), Contacts({{"all", {1}}}));
    scenario.set_total({1000}).set_initial("I", {10});
    return scenario;
}

double error_of(const Scenario& scenario, const std::vector<double>& times)
{
    const std::vector<double> values = examples::run(scenario, times);
    double worst = 0;
    for (std::size_t index = 0; index < times.size(); ++index) {
        worst = std::max(worst,
                         std::abs(values[2 * index + 1] - 1000 / (1 + 99 * std::exp(-0.5 * times[index]))));
    }
    return worst / 1000;
}

} // namespace

TEST_CASE("every method converges at its order")
{
    for (const auto& [method, order] :
         {std::pair{Method::euler, 1}, {Method::rk4, 4}, {Method::cash_karp, 5}}) {
        Scenario scenario = logistic();
        scenario.solver = {method, 1, 1e6, 0.25, 1e-10, 0.25};
        const double coarse = error_of(scenario, {8});
        scenario.solver.dt = scenario.solver.dt_max = 0.125;
        CHECK(std::abs(std::log2(coarse / error_of(scenario, {8})) - order) < 0.25);
    }
}

TEST_CASE("the solution is accurate between steps too")
{
    Scenario scenario = logistic();
    CHECK(error_of(scenario, examples::grid(30, 0.01)) < 2e-5);
    scenario.solver.rel_tol = 1e-10;
    CHECK(error_of(scenario, examples::grid(30, 0.01)) < 1e-9);
}

TEST_CASE("a jump is honoured at the start, at the end and one rounding error away")
{
    for (const Method method : {Method::cash_karp, Method::rk4, Method::euler}) {
        for (const double jump : {0.0, 1e-17, 0.3, std::nextafter(2.0, 0.0), 2.0, std::nextafter(2.0, 3.0)}) {
            Scenario scenario = logistic({{-1, jump}, {7, 1}, false});
            scenario.set_parameter("rate", {0});
            scenario.solver.method = method;
            scenario.solver.dt = 0.7;
            CHECK(std::abs(examples::run(scenario, {2})[1] - (10 + 7 * jump + (2 - jump))) < 1e-11);
        }
    }
}

TEST_CASE("a run that cannot go on says when, where and why")
{
    Scenario drained = logistic({{0}, {99}, false});
    drained.set_parameter("rate", {0});
    CHECK_THROWS_WITH_AS(examples::run(drained, {20}), Contains("'S' turns negative"), SolverError);
    CHECK_THROWS_WITH_AS(examples::run(drained, {20}), Contains("at time 10"), SolverError);

    Scenario stiff = examples::secir(1);
    stiff.set_parameter("time_infected_severe", {1e-5});
    stiff.solver.max_steps = 2000;
    CHECK_THROWS_WITH_AS(examples::run(stiff, {100}), Contains("max_steps"), SolverError);
    stiff.solver.dt_min = 0.01;
    CHECK_THROWS_WITH_AS(examples::run(stiff, {100}), Contains("dt_min"), SolverError);
}

TEST_CASE("a smooth problem takes few evaluations")
{
    const Problem problem(logistic());
    Progress progress = problem.beginning();
    problem.run(Outputs({30}, {}), progress, nullptr);
    CHECK(progress.evaluations < 400);
    CHECK(progress.evaluations >= 6 * progress.steps);
}

TEST_CASE("a poll can stop a long run")
{
    Scenario scenario = examples::secir(9);
    scenario.solver.dt_max = 0.001;
    const Problem problem(scenario);
    Progress progress = problem.beginning();
    CHECK_THROWS_AS(
        problem.run(Outputs({500}, {}), progress, nullptr, [] { throw std::range_error("stop"); }),
        std::range_error);
}

namespace {

/// People move for half a day, long after anything last happened.
template <class Lanes>
struct Campaign : kernel::Equations<Lanes> {
    using kernel::Equations<Lanes>::Equations;

    template <class Flows>
    void evaluate(const Flows& flows)
    {
        const auto time = this->frame.time();
        const auto bump = kernel::max((time - 250.25) * (250.75 - time), kernel::broadcast(0));
        for (int block = 0; block < this->frame.blocks(); ++block) {
            flows.open(block).flow(0, 1, this->frame.parameter(block, 0) * bump);
        }
    }
};

} // namespace

TEST_CASE("equations that read the time are not stepped over")
{
    const Description description{{"all"}, {"S", "V"}, {{"height", domains::finite, 48}}, {}};
    Scenario scenario(kernel::make_model<Campaign>(description), Contacts({{"all", {1}}}));
    scenario.set_total({1000});
    // The bump's area is 1/48.
    CHECK(examples::run(scenario, {365})[0] == doctest::Approx(1000 / std::exp(1)).epsilon(2e-5));
}

TEST_CASE("the infected of a model of one's own keep their relative accuracy in a trough")
{
    Description description{
        {"all"}, {"S", "I"}, {{"rate", domains::finite, -0.5}, {"scale", domains::finite, 0}}, {1}};
    description.tables = {{{0}, {0}, false}};
    Scenario scenario(kernel::make_model<Logistic>(description), Contacts({{"all", {1}}}));
    scenario.set_total({1000}).set_initial("I", {10});
    const double expected = 1000 / (1 + 99 * std::exp(0.5 * 400));
    CHECK(examples::run(scenario, {400})[1] / expected == doctest::Approx(1).epsilon(1e-3));
}
