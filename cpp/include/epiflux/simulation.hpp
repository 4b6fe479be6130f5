#pragma once

#include <epiflux/problem.hpp>

#include <string>
#include <vector>

namespace epiflux {

/// A run in pieces, for a simulator that reads and changes it in between. A call that throws changes nothing.
/// Separate simulations share nothing that changes, and may run on separate threads.
class Simulation {
public:
    explicit Simulation(Scenario scenario);
    /// Goes on from `progress`: the problem's beginning, or that of a run with other values.
    Simulation(Problem problem, Progress progress);

    void advance(double until);
    /// Advances to the last of the output times, and fills `values` as `Problem::run` does.
    void advance(const Outputs& outputs, double* values, const Poll& poll = {});

    [[nodiscard]] double time() const { return progress_.time; }
    [[nodiscard]] const Model& model() const { return problem_.model(); }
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

private:
    [[nodiscard]] std::vector<int> rows_of(const std::string& compartment, int group) const;
    void spread(const std::vector<int>& rows, int group, double people, std::vector<double>& state) const;
    void change(Scenario scenario);

    Problem problem_;
    Progress progress_;
};

} // namespace epiflux
