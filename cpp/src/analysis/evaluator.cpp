#include "analysis/linear_algebra.hpp"
#include "contacts/cursor.hpp"

#include <epiflux/analysis/evaluator.hpp>
#include <epiflux/kernel/backend.hpp>

#include <algorithm>
#include <numeric>

namespace epiflux {

Evaluator::Evaluator(const Problem& problem, const Progress& progress, Poll poll)
    : scenario_(problem.scenario()), progress_(problem.resume(progress)), poll_(std::move(poll)),
      infected_rows_(model().rows_of(model().description().infected)),
      infected_positions_(model().rows(), -1),
      probe_(model().backend(instruction_set_for(model().groups())).probe(scenario_, progress_))
{
    for (int position = 0; position < count(infected_rows_); ++position) {
        infected_positions_[infected_rows_[position]] = position;
    }
}

Evaluator::~Evaluator() = default;

void Evaluator::derivative(double time, const double* state, double* change)
{
    domains::finite.require("the time", time);
    probe_->derivative(time, state, change);
}

std::vector<double> Evaluator::rates(double time, const double* state)
{
    domains::finite.require("the time", time);
    std::vector<double> rates(static_cast<std::size_t>(model().continuous_flows()) * model().groups());
    probe_->rates(time, state, rates.data());
    return rates;
}

std::vector<double> Evaluator::contacts(double time) const
{
    domains::finite.require("the time", time);
    ContactCursor<double> cursor(scenario_.contacts());
    cursor.restart(scenario_.inputs().data() + scenario_.first_input(InputKind::damping), progress_.measures);
    cursor.move_to(time);
    return cursor.matrix_at(time);
}

Linearisation Evaluator::linearise(double time, const double* state, bool per_capita, bool hold)
{
    domains::finite.require("the time", time);
    std::vector<int> rows(model().rows());
    std::iota(rows.begin(), rows.end(), 0);
    return probe_->linearise(time, state, rows, per_capita, hold, poll_);
}

NextGeneration Evaluator::next_generation(double time, const double* state)
{
    domains::finite.require("the time", time);
    if (infected_rows_.empty()) {
        throw InputError("the model names no infected compartments; a reproduction number needs them");
    }
    const int groups = model().groups();
    const auto position_of = [this](int row) { return row == outside ? -1 : infected_positions_[row]; };
    NextGeneration matrices;
    for (const Entry& entry :
         probe_->linearise(time, state, infected_rows_, false, true, poll_).derivatives) {
        const RowFlow& flow = model().row_flows()[entry.row / groups];
        const int group = entry.row % groups;
        const int source = position_of(flow.source);
        const int target = position_of(flow.target);
        if ((source >= 0 || target >= 0) && !std::isfinite(entry.value)) {
            throw InputError("at time " + show(time) + " a flow of " +
                             model().name_of_row(target >= 0 ? flow.target : flow.source, group) +
                             " has no finite derivative, so there is no reproduction number");
        }
        if (source >= 0 && takes_from_source(flow.kind)) {
            matrices.transitions.push_back({source * groups + group, entry.column, entry.value});
        }
        if (target >= 0 && (source >= 0 || flow.kind == FlowKind::arriving)) {
            matrices.transitions.push_back({target * groups + group, entry.column, -entry.value});
        } else if (target >= 0) {
            matrices.infections.push_back({target * groups + group, entry.column, entry.value});
        }
    }
    return matrices;
}

std::vector<int> Evaluator::unknowns_of(const std::vector<int>& compartments) const
{
    std::vector<bool> is_chosen(model().description().compartments.size());
    for (const int compartment : compartments) {
        Domain{0, count(is_chosen) - 1.0}.require("the position of a compartment", compartment);
        is_chosen[compartment] = true;
    }
    const int groups = model().groups();
    std::vector<int> unknowns;
    for (int unknown = 0; unknown < count(infected_rows_) * groups; ++unknown) {
        if (is_chosen[model().description().rows[infected_rows_[unknown / groups]].compartment]) {
            unknowns.push_back(unknown);
        }
    }
    return unknowns;
}

NextGeneration Evaluator::infections_into(const std::vector<int>& unknowns, double time, const double* state)
{
    NextGeneration matrices = next_generation(time, state);
    std::vector<Entry>& infections = matrices.infections;
    const auto is_other = [&unknowns](const Entry& entry) {
        return !std::binary_search(unknowns.begin(), unknowns.end(), entry.row);
    };
    infections.erase(std::remove_if(infections.begin(), infections.end(), is_other), infections.end());
    return matrices;
}

void Evaluator::refuse(const Singular& singular, double time) const
{
    const int groups = model().groups();
    const std::string name =
        model().name_of_row(infected_rows_[singular.unknown / groups], singular.unknown % groups);
    throw InputError(
        "at time " + show(time) +
        (singular.multiplies
             ? " the infected in " + name +
                   " multiply without any new infection, so there is no reproduction number; "
                   "let infection be a flow from a compartment that is not infected"
             : " nobody in " + name +
                   " ever leaves the infected compartments, so the reproduction number is not finite; "
                   "give it a way out, or do not list it as infected"));
}

double Evaluator::reproduction_number(double time, const double* state)
{
    try {
        return spectral_radius(next_generation(time, state), count(infected_rows_) * model().groups());
    } catch (const Singular& singular) {
        refuse(singular, time);
    }
}

double Evaluator::reproduction_number(double time, const double* state, const std::vector<int>& compartments)
{
    try {
        return spectral_radius(infections_into(unknowns_of(compartments), time, state),
                               count(infected_rows_) * model().groups());
    } catch (const Singular& singular) {
        refuse(singular, time);
    }
}

std::vector<Entry> Evaluator::next_generation_matrix(double time, const double* state,
                                                     const std::vector<int>& compartments)
{
    const std::vector<int> unknowns = unknowns_of(compartments);
    try {
        return offspring(infections_into(unknowns, time, state), count(infected_rows_) * model().groups(),
                         unknowns);
    } catch (const Singular& singular) {
        refuse(singular, time);
    }
}

} // namespace epiflux
