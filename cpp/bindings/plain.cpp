#include "plain.hpp"

#include "bindings.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <string_view>

namespace epiflux::bindings {
namespace {

bool is_numpy_number(py::handle value)
{
    constexpr std::array<std::string_view, 4> names{"numpy.float64", "numpy.int64", "numpy.float32",
                                                    "numpy.int32"};
    return std::find(names.begin(), names.end(), Py_TYPE(value.ptr())->tp_name) != names.end();
}

bool read_number(py::handle value, double& number)
{
    if (!PyFloat_CheckExact(value.ptr()) && !PyLong_CheckExact(value.ptr()) && !is_numpy_number(value)) {
        return false;
    }
    number = PyFloat_AsDouble(value.ptr());
    if (number == -1 && PyErr_Occurred() != nullptr) {
        PyErr_Clear(); // An integer that is too large.
        return false;
    }
    return true;
}

bool read_array(const py::array& array, int groups, double* numbers)
{
    if (array.ndim() != 1 || array.shape(0) != groups) {
        return false;
    }
    const py::dtype type = array.dtype();
    if (type.char_() == 'd' && type.byteorder() == '=') {
        // It may be a column of a table, and need not even be aligned.
        const auto* first = static_cast<const char*>(array.data());
        const py::ssize_t stride = array.strides(0);
        for (int group = 0; group < groups; ++group) {
            std::memcpy(numbers + group, first + group * stride, sizeof(double));
        }
        return true;
    }
    const char kind = type.kind();
    if ((kind != 'f' && kind != 'i' && kind != 'u') || array.itemsize() > py::ssize_t{sizeof(double)}) {
        return false;
    }
    std::copy_n(Array(array).data(), groups, numbers);
    return true;
}

bool read_list(PyObject* list, int groups, double* numbers)
{
    if (PySequence_Fast_GET_SIZE(list) != groups) {
        return false;
    }
    for (int group = 0; group < groups; ++group) {
        if (!read_number(PySequence_Fast_GET_ITEM(list, group), numbers[group])) {
            return false;
        }
    }
    return true;
}

} // namespace

Plain read_plain(py::handle value, int groups, double* numbers)
{
    if (Py_TYPE(value.ptr()) == py::detail::npy_api::get().PyArray_Type_) {
        const auto array = py::reinterpret_borrow<py::array>(value);
        return read_array(array, groups, numbers) ? Plain::one_for_each_group : Plain::no;
    }
    if (PyList_CheckExact(value.ptr()) || PyTuple_CheckExact(value.ptr())) {
        return read_list(value.ptr(), groups, numbers) ? Plain::one_for_each_group : Plain::no;
    }
    double number = 0;
    if (!read_number(value, number)) {
        return Plain::no;
    }
    std::fill_n(numbers, groups, number);
    return Plain::one_number;
}

int position_in(const py::dict& positions, py::handle name, int end)
{
    PyObject* found = PyUnicode_Check(name.ptr()) ? PyDict_GetItem(positions.ptr(), name.ptr()) : nullptr;
    const long position = found == nullptr ? -1 : PyLong_AsLong(found);
    return position < end ? static_cast<int>(position) : -1;
}

} // namespace epiflux::bindings
