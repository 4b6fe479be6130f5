// With X the infected rows, flows into X from elsewhere are new infections. F is their derivative by X, and V
// that of all outflow from X less the inflow from X. The reproduction number is the spectral radius of F
// V^-1.
#pragma once

#include <epiflux/problem.hpp>

#include <memory>
#include <vector>

namespace epiflux {

class Probe;
struct Singular;

/// An entry of a sparse matrix. Entries at the same place add up.
struct Entry {
    int row, column;
    double value;
};

struct Linearisation {
    std::vector<double> flows; ///< [row flow][group], without the moves.
    std::vector<Entry> derivatives; ///< Of those, by the state.
};

/// Indexed by (position among the infected rows) * groups + group.
struct NextGeneration {
    std::vector<Entry> infections, transitions; ///< F and V.
};

/// A problem's equations at any time and state [row][group]. One thread at a time may use it.
class Evaluator {
public:
    /// The measures and the settled parameter of `progress` are in force.
    Evaluator(const Problem& problem, const Progress& progress, Poll poll = {});
    Evaluator(const Evaluator&) = delete;
    Evaluator& operator=(const Evaluator&) = delete;
    ~Evaluator();

    [[nodiscard]] const Model& model() const { return scenario_.model(); }

    void derivative(double time, const double* state, double* change);
    /// Each flow but the moves, [row flow][group]: its rate per person if it has one, else its people a day.
    std::vector<double> rates(double time, const double* state);
    [[nodiscard]] std::vector<double> contacts(double time) const;

    /// With `per_capita`, flows that have a rate per person give that rate. With `hold`, group sizes and
    /// factors that depend on a capacity count as constants.
    Linearisation linearise(double time, const double* state, bool per_capita, bool hold);
    NextGeneration next_generation(double time, const double* state);
    double reproduction_number(double time, const double* state);
    /// That of the new infections in some of the infected compartments alone, such as those of one variant.
    double reproduction_number(double time, const double* state, const std::vector<int>& compartments);
    /// The part of F V^-1 that joins some of the infected compartments, indexed as F is.
    std::vector<Entry> next_generation_matrix(double time, const double* state,
                                              const std::vector<int>& compartments);

private:
    [[nodiscard]] std::vector<int> unknowns_of(const std::vector<int>& compartments) const;
    NextGeneration infections_into(const std::vector<int>& unknowns, double time, const double* state);
    [[noreturn]] void refuse(const Singular& singular, double time) const;

    Scenario scenario_;
    Progress progress_;
    Poll poll_;
    std::vector<int> infected_rows_;
    std::vector<int> infected_positions_; ///< Of each row, or -1.
    std::unique_ptr<Probe> probe_;
};

} // namespace epiflux
