#pragma once

#include <epiflux/outputs.hpp>
#include <epiflux/progress.hpp>
#include <epiflux/scenario.hpp>

#include <vector>

namespace epiflux {

/// A checked scenario. It never changes, and any number of threads may run it at once.
class Problem {
public:
    explicit Problem(Scenario scenario, const Poll& poll = {});

    [[nodiscard]] const Scenario& scenario() const { return scenario_; }
    [[nodiscard]] const Model& model() const { return scenario_.model(); }

    /// Where every run of this problem starts.
    [[nodiscard]] const Progress& beginning() const { return beginning_; }

    /// The same with other parameters [parameter][group], each a value or `not_given`. It is quicker than the
    /// constructor, which would check the dampings again.
    [[nodiscard]] Problem with_parameters(const std::vector<double>& parameters) const;

    /// Throws if a rate per person is negative for the initial state, at the start or at a table's extremes.
    void check_rates() const;

    /// A progress, perhaps of a problem with other values, made ready to go on with this one's.
    [[nodiscard]] Progress resume(Progress progress) const;

    /// Runs on from `progress`, which is `beginning()` or from `resume`, and fills `values`.
    /// After an error `progress` is of no further use.
    void run(const Outputs& outputs, Progress& progress, double* values, const Poll& poll = {}) const;
    [[nodiscard]] std::vector<double> run(const Outputs& outputs) const;

    /// Whether the wave after a trough of a run from the beginning grew from a fraction of a person, and not
    /// from imports or other groups. It runs again without the fractions to see.
    [[nodiscard]] bool revives_from(const Trough& trough, const Poll& poll = {}) const;

    /// The start, and the end of each step that the solver takes.
    [[nodiscard]] std::vector<double> step_times(double end, const Poll& poll = {}) const;

    /// Runs, and fills `derivatives` [column][time][channel][group] by forward differentiation.
    void sensitivities(const Outputs& outputs, const Variation& variation, double* values,
                       double* derivatives, const Poll& poll = {}) const;

private:
    Problem(Progress beginning, Scenario scenario);

    Scenario scenario_;
    Progress beginning_;
};

} // namespace epiflux
