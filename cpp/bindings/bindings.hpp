// What the files of the extension share.
#pragma once

#include "gil.hpp"

#include <epiflux/epiflux.hpp>

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <string>
#include <utility>
#include <vector>

namespace epiflux::bindings {

namespace py = pybind11;

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;
using Shape = std::vector<py::ssize_t>;
using Names = std::vector<std::string>;
/// pybind11 has no constant objects; Python is given no way to change a model.
using Handle = std::shared_ptr<Model>;

inline Handle handle(const std::shared_ptr<const Model>& model)
{
    return std::const_pointer_cast<Model>(model);
}

/// Each file in `families/` defines one of these with the function that binds its models. They chain
/// themselves together as the extension loads, so a new family needs no line elsewhere.
struct Family {
    void (*bind)(py::module_& module);
    const Family* previous;

    explicit Family(void (*function)(py::module_&)) noexcept
        : bind(function), previous(std::exchange(last(), this))
    {}

    static const Family*& last() noexcept;
};

/// In the order of `FlowKind`.
Names flow_kinds();

void bind_models(py::module_& module);
void bind_contacts(py::module_& module);
void bind_runs(py::module_& module);
void bind_analysis(py::module_& module);

std::vector<double> to_vector(const Array& array);

/// The array's numbers, once it is known to have the shape. A length of -1 stands for any.
const double* data_of(const Array& array, const Shape& shape, const std::string& name);

/// A copy as (item, group).
Array by_group(const std::vector<double>& values, py::ssize_t groups);

/// Raises KeyboardInterrupt after Ctrl-C. Call it with or without the GIL.
Poll interrupt_poll();

/// The value of an enumeration, from its names in their order.
template <class Enumeration>
Enumeration named(const std::string& kind, const std::string& name, const std::vector<std::string>& names)
{
    return static_cast<Enumeration>(index_of(kind, name, names));
}

} // namespace epiflux::bindings
