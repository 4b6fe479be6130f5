#pragma once

#include <epiflux/model.hpp>

#include <vector>

namespace epiflux {

/// The description's pools, cut wherever a new course of infection begins.
///
/// The solver measures a row's error against the people in that row and in the earlier ones of its pool. A
/// row therefore belongs behind those that feed it, and never behind others, whose numbers could hide it.
std::vector<Pool> find_pools(const Description& description, const std::vector<RowFlow>& flows);

} // namespace epiflux
