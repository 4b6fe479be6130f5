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

    void advance(double until);

    [[nodiscard]] double time() const { return progress_.time; }
    [[nodiscard]] const Model& model() const { return problem_.model(); }
    [[nodiscard]] const Progress& progress() const { return progress_; }

    [[nodiscard]] double value(const std::string& compartment, int group = 0) const;
    /// Subcompartments keep their proportions, and an empty compartment is filled as at the start.
    void set_value(const std::string& compartment, int group, double value);
    void set_parameter(const std::string& name, const std::vector<double>& values);
    void add_damping(Damping damping);

    [[nodiscard]] double reproduction_number() const;

private:
    [[nodiscard]] std::vector<int> rows_of(const std::string& compartment, int group) const;
    void change(Scenario scenario);

    Problem problem_;
    Progress progress_;
};

} // namespace epiflux
