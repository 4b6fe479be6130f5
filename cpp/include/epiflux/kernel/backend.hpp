// The border between the code that is compiled once and the code that is compiled for each instruction set.
// Only plain numbers cross it.
#pragma once

#include <epiflux/analysis/evaluator.hpp>
#include <epiflux/kernel/member_set.hpp>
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

/// Where equations note one of their flows.
struct Posting {
    static constexpr int unwanted = -1;

    int account = unwanted;
    bool is_first = true; ///< Of the flows that go there. The later ones are added.
};

/// One run, or one piece of it. What it points to must last until it has ended.
struct Task {
    const double* inputs = nullptr; ///< Laid out as the scenario's own.
    Progress* progress = nullptr; ///< Where it goes on from, and afterwards where it has got to.
    const std::vector<double>* times = nullptr; ///< Of the output. The last ends the task.
    double* values = nullptr; ///< [time][channel][group]
    std::vector<Direction> directions{};
    std::vector<double>* step_times = nullptr;
    std::exception_ptr failure{};
};

/// Room for some runs of one scenario, its members, which step side by side and share no decision.
///
/// A batch lasts: the place of a member that has ended can be given to another while the rest go on. Between
/// tasks a member is wholly described by its progress, so reading, changing or copying a member means doing
/// that to the progress.
class Batch {
public:
    virtual ~Batch() = default;

    /// The most members that it holds.
    [[nodiscard]] virtual int capacity() const = 0;

    /// Puts a task in the place of a member that is not running.
    virtual void load(int member, Task& task) = 0;

    /// The same but quicker, for a task that goes on from where the member's last ended well. It has the
    /// same time, dampings and measures, and the same parameters unless that is said.
    virtual void resume(int member, Task& task, bool has_new_parameters) = 0;

    /// Steps until some tasks end, well or with their `failure`, and gives their members; none if nothing is
    /// running. If it throws, as `poll` may, the batch is of no further use.
    virtual MemberSet advance(const Poll& poll) = 0;
};

class Probe {
public:
    virtual ~Probe() = default;
    /// Takes the parameters and measures of another progress of the scenario.
    virtual void load(const Progress& progress) = 0;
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
    [[nodiscard]] virtual std::unique_ptr<Batch> batch(Layout layout, const Scenario& scenario,
                                                       const std::vector<Channel>& channels) const = 0;
    [[nodiscard]] virtual std::unique_ptr<Probe> probe(const Scenario& scenario,
                                                       const Progress& progress) const = 0;
};

} // namespace epiflux
