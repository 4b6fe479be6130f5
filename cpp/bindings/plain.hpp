// Reading the plainest input quickly. What is not plain is left to Python's checks, which read every other
// form and word every message, so nothing here refuses anything.
#pragma once

#include <pybind11/pybind11.h>

namespace epiflux::bindings {

enum class Plain { no, one_number, one_for_each_group };

/// Fills `numbers` [group] if the value is a number, or a list, tuple or NumPy array with one for each group.
/// Subclasses of these are not plain: they may carry labels, masks or units.
Plain read_plain(pybind11::handle value, int groups, double* numbers);

/// What a dict holds under a name as a position below `end`, or -1.
int position_in(const pybind11::dict& positions, pybind11::handle name, int end);

} // namespace epiflux::bindings
