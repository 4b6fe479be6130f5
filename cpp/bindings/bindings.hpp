// What the files of the extension share.
#pragma once

#include "gil.hpp"

#include <epiflux/epiflux.hpp>

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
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

/// A progress, with the number of groups that gives its arrays their shape.
struct Standing : Progress {
    int groups;
};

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

void bind_models(py::module_& module);
void bind_contacts(py::module_& module);
void bind_runs(py::module_& module);
void bind_simulation(py::module_& module);
void bind_analysis(py::module_& module);

std::vector<double> to_vector(const Array& array);

/// The array's numbers, once it is known to have the shape. A length of -1 stands for any.
const double* data_of(const Array& array, const Shape& shape, const std::string& name);

/// A copy as (item, group).
Array by_group(const std::vector<double>& values, py::ssize_t groups);

/// A fresh array whose last two axes are (group, channel), and which is stored with the groups innermost.
py::array_t<double> new_result(Shape shape);

/// Makes an array read-only.
void freeze(py::array& array);

/// Channels as Python lists them: the name of a kind, and the terms.
using ListedChannels = std::vector<std::pair<std::string, std::vector<int>>>;
std::vector<Channel> to_channels(const ListedChannels& listed);

/// Raises KeyboardInterrupt after Ctrl-C. Call it with or without the GIL.
Poll interrupt_poll();

/// What Python calls each value of an enumeration.
template <class Enumeration>
using Naming = std::vector<std::pair<std::string, Enumeration>>;

/// The value of that name, or an InputError that lists the names.
template <class Enumeration>
Enumeration named(const char* kind, const std::string& name, const Naming<Enumeration>& naming)
{
    for (const auto& [known, value] : naming) {
        if (known == name) {
            return value;
        }
    }
    Names names;
    for (const auto& entry : naming) {
        names.push_back(entry.first);
    }
    refuse_name(kind, name, names);
}

template <class Enumeration>
const std::string& python_name(Enumeration value, const Naming<Enumeration>& naming)
{
    const auto has_value = [value](const auto& entry) { return entry.second == value; };
    return naming.at(std::find_if(naming.begin(), naming.end(), has_value) - naming.begin()).first;
}

Naming<FlowKind> flow_kinds();

} // namespace epiflux::bindings
