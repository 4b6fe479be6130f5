#include "examples.hpp"

#include <epiflux/kernel/backend.hpp>

#include <doctest/doctest.h>

#include <cmath>
#include <random>

using namespace epiflux;

namespace {

/// A task with all that it points to.
struct Run {
    Progress progress;
    std::vector<double> times, values{};
    Task task{};
};

class Bench {
public:
    explicit Bench(const Scenario& scenario)
        : problem(scenario), channels(compartment_channels(scenario.model()))
    {
        for (const Channel& channel : flow_channels(scenario.model())) {
            channels.push_back(channel);
        }
    }

    [[nodiscard]] std::unique_ptr<Batch> new_batch() const
    {
        return problem.model()
            .backend(instruction_set())
            .batch(Layout::members, problem.scenario(), channels);
    }

    void load(Batch& batch, int member, Run& run) const
    {
        run.values.assign(run.times.size() * channels.size() * problem.model().groups(), -1);
        run.task = {problem.scenario().inputs().data(), &run.progress, &run.times, run.values.data()};
        batch.load(member, run.task);
    }

    [[nodiscard]] Run alone(Run run) const
    {
        const auto batch = new_batch();
        load(*batch, 0, run);
        CHECK(batch->advance({}).has(0));
        return run;
    }

    /// Runs them through one batch, each in the first place that comes free.
    void together(std::vector<Run>& runs) const
    {
        const auto batch = new_batch();
        auto next = runs.begin();
        for (MemberSet free = MemberSet::first(batch->capacity()); free.any(); free = batch->advance({})) {
            for (const int member : free) {
                if (next != runs.end()) {
                    load(*batch, member, *next++);
                }
            }
        }
    }

    Problem problem;
    std::vector<Channel> channels;
};

} // namespace

TEST_CASE("members that come and go do not touch each other")
{
    std::mt19937 random(1); // NOLINT(bugprone-random-generator-seed): the same runs each time
    std::uniform_real_distribution<double> uniform(0.5, 1.5);
    for (const Scenario& scenario : examples::every_model()) {
        const Bench bench(scenario);
        std::vector<Run> runs;
        for (int index = 0; index < 20; ++index) {
            Run run{bench.problem.beginning(), examples::grid(15 * uniform(random), uniform(random))};
            for (double& people : run.progress.state) {
                // Later members bring people to rows that were empty in all before them.
                people = people * uniform(random) + (index > 10 && uniform(random) > 1.3 ? 5 : 0);
            }
            if (index % 7 == 3) {
                run.progress.state[0] = not_given;
            }
            runs.push_back(run);
        }
        const std::vector<Run> before = runs;
        bench.together(runs);
        for (std::size_t index = 0; index < runs.size(); ++index) {
            CHECK(static_cast<bool>(runs[index].task.failure) == (index % 7 == 3));
            const Run expected = bench.alone(before[index]);
            CHECK(runs[index].values == expected.values);
            CHECK(runs[index].progress.steps == expected.progress.steps);
        }
    }
}

TEST_CASE("a member that is copied to another place goes on as it does in its own")
{
    for (const Scenario& scenario : examples::every_model()) {
        const Bench bench(scenario);
        const auto batch = bench.new_batch();
        // It stops within two ramps.
        Run original{bench.problem.beginning(), {11.7}};
        bench.load(*batch, 0, original);
        batch->advance({});

        original.times = {30};
        Run copy = original;
        bench.load(*batch, 1, copy);
        batch->resume(0, original.task, false);
        while (batch->advance({}).any()) {
        }
        CHECK(copy.progress.time == 30);
        CHECK(copy.values == original.values);
    }
}

TEST_CASE("channels may share flows, repeat them, integrate rows or be empty")
{
    // Nobody is infected, so I = 500 exp(-t / 4).
    Scenario scenario = examples::sir(3);
    scenario.set_parameter("beta", {0});
    constexpr int infection = 0;
    constexpr int recovery = 1;
    constexpr int infected = 1;
    const std::vector<Channel> channels{{Channel::Kind::flow, {recovery}},
                                        {Channel::Kind::flow, {infection, recovery}},
                                        {Channel::Kind::flow, {recovery, recovery}},
                                        {Channel::Kind::integral, {infected}},
                                        {Channel::Kind::flow, {}},
                                        {Channel::Kind::state, {}}};
    const std::vector<double> times = examples::grid(9, 0.7);
    const std::vector<double> values = Problem(scenario).run(Outputs(times, channels));
    auto value = values.begin();
    for (const double time : times) {
        const double recovered = 500 * (1 - std::exp(-time / 4));
        for (const double factor : {1, 1, 2, 4, 0, 0}) {
            for (int group = 0; group < 3; ++group) {
                CHECK(*value++ == doctest::Approx(factor * recovered).epsilon(1e-5));
            }
        }
    }
}

TEST_CASE("an unknown method is an error")
{
    Scenario scenario = examples::secir(1);
    scenario.solver.method = static_cast<Method>(99);
    scenario.solver.dt = 1;
    CHECK_THROWS_WITH_AS(examples::run(scenario, {1}), doctest::Contains("solver.method"), InputError);
}
