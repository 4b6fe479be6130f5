#pragma once

#include <epiflux/problem.hpp>

#include <memory>
#include <string>
#include <vector>

namespace epiflux {

class LastingRun;

/// A run in pieces, for a simulator that reads and changes it in between. A call that throws changes nothing.
/// Separate simulations share nothing that changes, and may run on separate threads.
///
/// After the first days, advancing and reading or setting people and parameters allocate no memory.
class Simulation {
public:
    explicit Simulation(Scenario scenario);
    /// Goes on from `progress`: the problem's beginning, or that of a run with other values.
    Simulation(const Problem& problem, Progress progress);

    void advance(double until);
    /// Advances to the last of the output times, and fills `values` as `Problem::run` does.
    void advance(const Outputs& outputs, double* values, const Poll& poll = {});

    [[nodiscard]] double time() const { return progress_.time; }
    [[nodiscard]] const Model& model() const { return scenario_.model(); }
    [[nodiscard]] const Progress& progress() const { return progress_; }

    [[nodiscard]] double value(const std::string& compartment, int group = 0) const;
    /// Subcompartments keep their proportions, and an empty compartment is filled as at the start.
    void set_value(const std::string& compartment, int group, double value);
    /// Sets compartments [compartment][group] as `set_value` does, and single rows [row][group]. An entry
    /// that is `not_given` changes nothing.
    void set_state(const std::vector<double>& compartments, const std::vector<double>& rows);
    void set_parameter(const std::string& name, const std::vector<double>& values);
    void add_damping(Damping damping);

    [[nodiscard]] double reproduction_number() const;

protected:
    /// The first half of advancing. It writes to the workspace alone, so meanwhile other threads may read and
    /// copy the simulation. The channels must be those of the attempt before.
    void attempt(const std::vector<Channel>& channels, const std::vector<double>& times, double* values,
                 const Poll& poll);
    /// Where the last attempt has ended.
    [[nodiscard]] const Progress& attempted() const { return workspace_.progress; }
    /// The second half: makes that the present.
    void commit() noexcept;

    /// Goes on with another problem's model, parameters and contacts. The solver stays.
    void change(const Problem& problem);

    [[nodiscard]] const Scenario& scenario() const { return scenario_; }
    [[nodiscard]] double people_in(int compartment, int group) const;

private:
    /// What is kept only to save time. No result depends on it, so a copy starts with an empty one.
    struct Workspace {
        Workspace() = default;
        Workspace(const Workspace& /*other*/) {}
        Workspace(Workspace&&) = default;
        Workspace& operator=(Workspace other) noexcept;
        ~Workspace() = default;

        std::shared_ptr<LastingRun> run; ///< Never shared, but this pointer needs no complete type.
        Progress progress;
        std::vector<double> times, inputs;
    };

    void keep_settled_parameter();
    void use_channels(const std::vector<Channel>& channels);
    [[nodiscard]] int checked_compartment(const std::string& compartment, int group) const;
    void spread(int compartment, int group, double people);

    Scenario scenario_;
    Progress progress_;
    Workspace workspace_;
};

} // namespace epiflux
