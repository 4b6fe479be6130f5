#include "bindings.hpp"

#include <algorithm>
#include <chrono>

namespace epiflux::bindings {

std::vector<double> to_vector(const Array& array)
{
    return {array.data(), array.data() + array.size()};
}

const double* data_of(const Array& array, const Shape& shape, const std::string& name)
{
    bool fits = array.ndim() == count(shape);
    for (int axis = 0; fits && axis < count(shape); ++axis) {
        fits = shape[axis] < 0 || shape[axis] == array.shape(axis);
    }
    if (!fits) {
        throw InputError(name + " has the shape " + std::string(py::str(array.attr("shape"))) +
                         "; it must be " + std::string(py::str(py::tuple(py::cast(shape)))));
    }
    return array.data();
}

Array by_group(const std::vector<double>& values, py::ssize_t groups)
{
    return Array(Shape{count(values) / groups, groups}, values.data());
}

py::array_t<double> new_result(Shape shape)
{
    constexpr py::ssize_t size = sizeof(double);
    const std::size_t last = shape.size() - 1;
    Shape strides(shape.size(), size);
    strides[last] = shape[last - 1] * size;
    py::ssize_t stride = strides[last] * shape[last];
    for (std::size_t axis = last - 1; axis-- > 0; stride *= shape[axis]) {
        strides[axis] = stride;
    }
    return {std::move(shape), std::move(strides)};
}

void freeze(py::array& array)
{
    // NOLINTNEXTLINE(bugprone-signed-bitwise): NumPy's flags are an int
    py::detail::array_proxy(array.ptr())->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
}

Poll interrupt_poll()
{
    using Clock = std::chrono::steady_clock;
    // Taking the GIL can mean a wait for other threads, so short runs never do.
    static constexpr std::chrono::milliseconds between_looks(100);
    return [last = Clock::time_point()]() mutable {
        const Clock::time_point now = Clock::now();
        if (last == Clock::time_point()) {
            last = now;
        } else if (now - last > between_looks) {
            last = now;
            const HeldGil gil;
            if (PyErr_CheckSignals() != 0) {
                throw py::error_already_set();
            }
        }
    };
}

namespace {

void raise_as(const char* kind, const char* message)
{
    py::set_error(py::module_::import("epiflux._base.errors").attr(kind), message);
}

void translate(std::exception_ptr failure)
{
    try {
        std::rethrow_exception(std::move(failure));
    } catch (const InputError& error) {
        raise_as("InputError", error.what());
    } catch (const SolverError& error) {
        raise_as("SolverError", error.what());
    } catch (const std::bad_alloc&) {
        raise_as("InputError", "the model or its result needs more memory than there is");
    }
}

} // namespace
} // namespace epiflux::bindings

PYBIND11_MODULE(_core, module)
{
    using namespace epiflux;
    pybind11::register_local_exception_translator(bindings::translate);
    module.def(
        "instruction_set", [] { return name_of(instruction_set()); },
        "The widest set of vector instructions in use.\n\n"
        "Returns\n-------\nstr\n    baseline, avx2 or avx512.\n\n"
        "Raises\n------\nInputError\n    If EPIFLUX_ISA names a set that this machine cannot run.");
    module.def("instruction_sets", [] {
        std::vector<std::string> names;
        for (const InstructionSet set : instruction_sets()) {
            names.push_back(name_of(set));
        }
        return names;
    });
    module.def("are_finite_within", [](const bindings::Array& numbers, double low, double high) {
        const Domain domain{low, high};
        return std::all_of(numbers.data(), numbers.data() + numbers.size(),
                           [&domain](double number) { return domain.holds(number); });
    });
    bindings::watch_for_exit();
    bindings::bind_models(module);
    bindings::bind_contacts(module);
    bindings::bind_analysis(module);
    bindings::bind_runs(module);
    bindings::bind_simulation(module);
}
