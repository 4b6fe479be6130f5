// What must hold for every model.
#include "examples.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <future>

using namespace epiflux;

namespace {

/// The first parameter of a model that is about transmission, in every group.
Variation transmission_of(const Scenario& scenario)
{
    const bool is_seir = scenario.model().description().settled >= 0;
    const InputRange range = scenario.input_range(InputKind::parameter, is_seir ? 2 : 0);
    Variation variation;
    for (int input = range.first; input < range.first + range.count; ++input) {
        variation.entries.push_back({input, 0, scenario.inputs()[input]});
    }
    return variation;
}

Scenario scaled(Scenario scenario, const Variation& variation, double factor)
{
    variation.apply(&factor, scenario.input_data());
    return scenario;
}

double largest_difference(const double* a, const double* b, std::size_t size)
{
    double largest = 0;
    for (std::size_t index = 0; index < size; ++index) {
        largest =
            std::isnan(a[index] - b[index]) ? infinity : std::max(largest, std::abs(a[index] - b[index]));
    }
    return largest;
}

} // namespace

TEST_CASE("the state is the initial state plus inflows less outflows")
{
    for (const Scenario& scenario : examples::every_model()) {
        const Problem problem(scenario);
        const Model& model = problem.model();
        const int groups = model.groups();
        std::vector<Channel> channels;
        for (int flow = 0; flow < count(model.row_flows()); ++flow) {
            channels.push_back({Channel::Kind::flow, {flow}});
        }
        Progress progress = problem.beginning();
        std::vector<double> flows(channels.size() * groups);
        problem.run(Outputs({40}, channels), progress, flows.data());
        std::vector<double> state = problem.beginning().state;
        for (int index = 0; index < count(flows); ++index) {
            const RowFlow& flow = model.row_flows()[index / groups];
            state[flow.source * groups + index % groups] -= flows[index];
            state[flow.target * groups + index % groups] += flows[index];
        }
        CHECK(largest_difference(state.data(), progress.state.data(), state.size()) < 1e-7);
        CHECK(!progress.measures.empty());
    }
}

TEST_CASE("simulations in pieces, each on its own thread, give the single run")
{
    const auto in_pieces = [](const Scenario& scenario) {
        Simulation simulation(scenario);
        for (const double time : examples::grid(40, 2.5)) {
            simulation.advance(time);
        }
        return simulation.progress();
    };
    const std::vector<Scenario> scenarios = examples::every_model();
    std::vector<std::future<Progress>> pieces;
    pieces.reserve(scenarios.size());
    for (const Scenario& scenario : scenarios) {
        pieces.push_back(std::async(std::launch::async, in_pieces, scenario));
    }
    for (std::size_t index = 0; index < scenarios.size(); ++index) {
        Simulation whole(scenarios[index]);
        whole.advance(40);
        const Progress progress = pieces[index].get();
        CHECK(largest_difference(progress.state.data(), whole.progress().state.data(),
                                 progress.state.size()) < 0.5);
        CHECK(progress.measures.size() == whole.progress().measures.size());
    }
}

TEST_CASE("a member is its own run, whatever its neighbours and the threads")
{
    const std::vector<double> factors{1, 0.5, -1, 1.3, 0.9, 0, 1.1, 0.7, 1.2, 1.4, 1};
    for (const Scenario& scenario : examples::every_model()) {
        const Problem problem(scenario);
        const Variation variation = transmission_of(scenario);
        const Outputs outputs(examples::grid(30, 3), compartment_channels(problem.model()));
        const std::size_t size = outputs.size(problem.model().groups());
        std::vector<double> together(size * factors.size());
        const EnsembleReport report = run_members(
            problem, outputs, {variation, factors.data(), factors.size(), 1}, {2}, together.data());
        CHECK(report.failures.at(0).member == 2);
        CHECK(std::isnan(together[2 * size]));
        for (const std::size_t member : {0, 3, 9}) {
            std::vector<double> alone(size);
            run_members(problem, outputs, {variation, &factors[member], 1, 1}, {}, alone.data());
            CHECK(largest_difference(alone.data(), &together[member * size], size) == 0);
            const std::vector<double> single =
                Problem(scaled(scenario, variation, factors[member])).run(outputs);
            CHECK(largest_difference(alone.data(), single.data(), size) < 0.5);
        }
    }
}

TEST_CASE("derivatives agree with central differences")
{
    for (Scenario scenario : examples::every_model()) {
        scenario.solver.rel_tol = 1e-10;
        const Outputs outputs({7.5, 16}, compartment_channels(scenario.model()));
        const int damping = scenario.input_range(InputKind::damping, 0).first;
        for (const Variation& variation : {transmission_of(scenario), Variation{{{damping, 0, 0.2}}}}) {
            std::vector<double> differences = Problem(scaled(scenario, variation, 1 + 1e-4)).run(outputs);
            const std::vector<double> below = Problem(scaled(scenario, variation, 1 - 1e-4)).run(outputs);
            double size = 0;
            for (std::size_t index = 0; index < below.size(); ++index) {
                differences[index] = (differences[index] - below[index]) / 2e-4;
                size = std::max(size, std::abs(differences[index]));
            }
            std::vector<double> values(below.size());
            std::vector<double> derivatives(below.size());
            Problem(scenario).sensitivities(outputs, variation, values.data(), derivatives.data());
            CHECK(largest_difference(derivatives.data(), differences.data(), below.size()) < 1e-5 * size);
        }
    }
}

TEST_CASE("a simulation takes changes, and keeps its state when one is refused")
{
    Simulation simulation(examples::sir(1));
    CHECK(simulation.reproduction_number() == doctest::Approx(0.05 * 8 / 0.25 * 0.995).epsilon(1e-12));
    CHECK_THROWS_WITH_AS(simulation.set_parameter("beta", {-1}), doctest::Contains("beta is -1"), InputError);
    CHECK_THROWS_AS(simulation.set_value("I", 1, 5), InputError);
    CHECK_THROWS_AS(simulation.add_damping({3, {1.5}}), InputError);
    simulation.set_parameter("beta", {0});
    simulation.set_value("I", 0, 100);
    simulation.advance(4);
    CHECK(simulation.value("I") == doctest::Approx(100 / std::exp(1.0)).epsilon(1e-5));
    CHECK_THROWS_AS(simulation.advance(3), InputError);
}

TEST_CASE("a whole state is set at once, or not at all")
{
    Simulation simulation(examples::seir(1));
    const Model& model = simulation.model();
    const int infectious = model.compartment_index("infectious:old");
    const std::vector<int> stages = model.rows_of({infectious});
    std::vector<double> compartments(model.description().compartments.size(), not_given);
    std::vector<double> rows(model.rows(), not_given);
    rows[stages[0]] = 30;
    rows[stages[1]] = 10;
    simulation.set_state(compartments, rows);
    rows.assign(rows.size(), not_given);
    compartments[infectious] = 100;
    simulation.set_state(compartments, rows);
    CHECK(simulation.progress().state[stages[0]] == doctest::Approx(75));
    CHECK(simulation.value("infectious:new") == 500);

    compartments[infectious] = 7;
    rows.back() = -1;
    CHECK_THROWS_AS(simulation.set_state(compartments, rows), InputError);
    CHECK_THROWS_AS(simulation.set_state({1}, rows), InputError);
    CHECK(simulation.value("infectious:old") == doctest::Approx(100));
}

TEST_CASE("a variant has its own part of the next-generation matrix")
{
    Scenario scenario(make_seir({{"all"}, {"old", "new"}, 1, 1, 1, false}), Contacts({{"all", {10}}}));
    scenario.set_parameter("overall_infection_risk", {0.05})
        .set_parameter("relative_infection_risk:new", {1.5});
    scenario.set_parameter("time_exposed", {2}).set_parameter("time_infectious", {4}).set_total({1000});
    const Problem problem(scenario);
    const double* state = problem.beginning().state.data();
    const std::vector<int> old{problem.model().compartment_index("exposed:old"),
                               problem.model().compartment_index("infectious:old")};
    Evaluator evaluator(problem, problem.beginning());
    // Ten contacts a day for four days, each infecting with the chance 0.05.
    CHECK(evaluator.reproduction_number(0, state, old) == doctest::Approx(2));
    CHECK(evaluator.reproduction_number(0, state) == doctest::Approx(3));
    const std::vector<Entry> entries = evaluator.next_generation_matrix(0, state, old);
    REQUIRE(entries.size() == 2);
    for (const Entry& entry : entries) {
        CHECK(entry.row == 0);
        CHECK(entry.value == doctest::Approx(2));
    }
    CHECK_THROWS_AS(evaluator.reproduction_number(0, state, {99}), InputError);
}

TEST_CASE("a model that is not well formed is refused")
{
    const Description description{{"all"}, {"S"}};
    CHECK_THROWS_AS(make_program_model(description, {{{Operation::state, {1}}}}), InputError);
    CHECK_THROWS_AS(
        make_program_model(description, {{{Operation::time, {}}}, {{{0, 4, FlowKind::absolute}, 0}}}),
        InputError);
    StayTimes closed;
    closed.fill({PhaseType{{1, 0}, {-1, 1, 1, -1}}});
    CHECK_THROWS_WITH_AS(make_glct({"all"}, closed), doctest::Contains("singular"), InputError);
    CHECK_THROWS_WITH_AS(Problem(Scenario(make_secir(), examples::mixing(1))),
                         doctest::Contains("is missing"), InputError);
}
