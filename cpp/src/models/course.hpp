// What SECIR, SECIRVVS and GLCT have in common.
#pragma once

#include "models/compiled.hpp"

#include <string>
#include <vector>

namespace epiflux::course {

/// The parameters of all three, and then those of SECIR and SECIRVVS.
enum ParameterIndex : int {
    transmission,
    relative_transmission_no_symptoms,
    risk_from_symptomatic,
    recovered_per_no_symptoms,
    severe_per_symptoms,
    critical_per_severe,
    deaths_per_critical,
    seasonality,
    start_day,
    basic_parameter_count,

    time_exposed = basic_parameter_count,
    time_no_symptoms,
    time_symptoms,
    time_severe,
    time_critical,
    max_risk_from_symptomatic,
    deaths_per_severe,
    icu_capacity,
    tracing_capacity,
    tracing_max_risk,
    parameter_count
};

/// The rows of one course of disease, counted from its susceptible.
enum RowIndex : int {
    susceptible,
    exposed,
    no_symptoms,
    no_symptoms_confirmed,
    symptoms,
    symptoms_confirmed,
    severe,
    critical,
    row_count
};

std::vector<Parameter> basic_parameters();
std::vector<Parameter> parameters(const std::string& max_risk_name, double max_risk);

/// Describes a compartment that is a single row, at the same position among both.
void describe_compartment(Description& description, int position, const std::string& name, Row row = {});
/// Describes the compartments of one course from the position `first` on, with `level` in their names.
void describe_course(Description& description, int first, const std::string& level);
void describe_dead(Description& description, int position, const std::string& level);

void check(const Model& model, Values<double> values);

} // namespace epiflux::course
