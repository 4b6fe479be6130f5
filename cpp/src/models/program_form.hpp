// What can be told of a program's rates from their form alone, whatever the values of the parameters.
#pragma once

#include <epiflux/models/program.hpp>

#include <vector>

namespace epiflux {

/// How many of a node's operands, from the first on, are nodes.
int inputs_of(const Program::Node& node);

/// Gradual if each rate is a polynomial of low degree in t, in tables, and in sines, cosines, exponentials
/// and reciprocals of straight lines in t. Such a function cannot lie still and then act for a day.
TimeDependence time_dependence_of(const Program& program, const std::vector<Table>& tables);

/// Puts into the pool the rows whose people drive a flow out of another row, as the infectious do: a fraction
/// of a person there can start an epidemic, whether or not the user has called them infected. The pool's rows
/// that lead to none of these are past infecting.
void mark_carriers(const Program& program, std::vector<Row>& rows);

/// The nodes of the rates per person that time can turn negative, as it can `1 - p * table`. A rate that
/// subtracts people from something is not among them: it may settle at 0, and then lies either side of it.
std::vector<int> rates_to_watch(const Program& program, const std::vector<Table>& tables);

/// The parameters that a node depends on, in order.
std::vector<int> parameters_of(const Program& program, int node);

} // namespace epiflux
