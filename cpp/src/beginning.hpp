// From a scenario's inputs to the parameters and the state with which a run begins.
#pragma once

#include <epiflux/kernel/backend.hpp>

#include <vector>

namespace epiflux {

/// Checks the parameters among the inputs, alone and together, and gives them with their defaults filled in.
void resolve_parameters(const Model& model, const double* inputs, std::vector<double>& parameters);

/// Checks inputs, laid out as the scenario's own, and puts `progress` at the start. Dampings are not checked.
void begin(const Scenario& scenario, const double* inputs, Progress& progress);

/// Throws if the dampings among the inputs, alone or combined, are not valid.
void check_dampings(const Scenario& scenario, const double* inputs, const Poll& poll = {});

/// The derivative of the beginning by one column of a variation.
Direction direction_of(const Problem& problem, const Variation& variation, int column);

/// A row's part of an initial total, in proportion to those of the compartment's other rows.
template <class Scalar>
Scalar weight_of(const Row& row, int group, Values<Scalar> parameters)
{
    const double weight = row.weights[row.weights.size() == 1 ? 0 : group];
    if (row.chance < 0) {
        return weight;
    }
    const Scalar chance = parameters(row.chance, group);
    return weight * (row.is_complement ? 1 - chance : chance);
}

} // namespace epiflux
