// The border between the code that is compiled once and the code that is compiled for each instruction set.
// Only plain numbers cross it.
#pragma once

#include <epiflux/analysis/evaluator.hpp>
#include <epiflux/problem.hpp>

#include <exception>
#include <memory>
#include <vector>

namespace epiflux {

/// The directions that one pass of forward differentiation carries.
inline constexpr int directions_per_pass = 5;

/// What lies across the lanes of a vector.
enum class Layout { groups, members, groups_with_derivatives };

/// The derivatives of a run's beginning in one direction.
struct Direction {
    std::vector<double> inputs, parameters, state;
    double scale = 1; ///< A typical size of the quantity that is varied.
    double* values = nullptr;
};

/// One run.
struct Task {
    const double* inputs = nullptr;
    Progress* progress = nullptr;
    double* values = nullptr;
    std::vector<Direction> directions{};
    std::vector<double>* step_times = nullptr;
    std::exception_ptr failure{};
};

class Runner {
public:
    virtual ~Runner() = default;
    /// The most tasks that run at once.
    [[nodiscard]] virtual int width() const = 0;
    virtual void run(Task* tasks, int count) = 0;
};

class Probe {
public:
    virtual ~Probe() = default;
    virtual void derivative(double time, const double* state, double* change) = 0;
    virtual void rates(double time, const double* state, double* rates) = 0;
    /// Columns are numbered (position in `rows`) * groups + group.
    virtual Linearisation linearise(double time, const double* state, const std::vector<int>& rows,
                                    bool per_capita, bool hold, const Poll& poll) = 0;
};

/// What one evaluation tells of a model's equations.
struct Outline {
    std::vector<RowFlow> flows;
    bool reads_time;
};

/// One model's equations for one instruction set. What it makes refers to its arguments.
class Backend {
public:
    virtual ~Backend() = default;
    [[nodiscard]] virtual Outline outline(const Model& model) const = 0;
    [[nodiscard]] virtual std::unique_ptr<Runner> runner(Layout layout, const Scenario& scenario,
                                                         const Outputs& outputs, const Poll& poll) const = 0;
    [[nodiscard]] virtual std::unique_ptr<Probe> probe(const Scenario& scenario,
                                                       const Progress& progress) const = 0;
};

} // namespace epiflux
