#include "bindings.hpp"

namespace epiflux::bindings {
namespace {

using namespace py::literals;

py::tuple to_sparse(const std::vector<Entry>& entries)
{
    py::array_t<std::int64_t> rows(count(entries));
    py::array_t<std::int64_t> columns(count(entries));
    Array values(count(entries));
    for (int index = 0; index < count(entries); ++index) {
        rows.mutable_data()[index] = entries[index].row;
        columns.mutable_data()[index] = entries[index].column;
        values.mutable_data()[index] = entries[index].value;
    }
    return py::make_tuple(rows, columns, values);
}

const double* state_of(const Evaluator& evaluator, const Array& state)
{
    return data_of(state, {evaluator.model().rows(), evaluator.model().groups()}, "the state");
}

Array derivative(Evaluator& self, double time, const Array& state)
{
    Array change(Shape{self.model().rows(), self.model().groups()});
    self.derivative(time, state_of(self, state), change.mutable_data());
    return change;
}

py::tuple linearise(Evaluator& self, double time, const Array& state, bool per_capita, bool hold)
{
    const Linearisation result = self.linearise(time, state_of(self, state), per_capita, hold);
    return py::make_tuple(by_group(result.flows, self.model().groups()), to_sparse(result.derivatives));
}

py::tuple next_generation(Evaluator& self, double time, const Array& state)
{
    const NextGeneration matrices = self.next_generation(time, state_of(self, state));
    return py::make_tuple(to_sparse(matrices.infections), to_sparse(matrices.transitions));
}

py::tuple next_generation_matrix(Evaluator& self, double time, const Array& state,
                                 const std::vector<int>& compartments)
{
    const double* people = state_of(self, state);
    std::vector<Entry> entries;
    {
        const ReleasedGil released;
        entries = self.next_generation_matrix(time, people, compartments);
    }
    return to_sparse(entries);
}

Array reproduction_numbers(Evaluator& self, const Array& times, const Array& states,
                           const std::optional<std::vector<int>>& compartments)
{
    const double* time = data_of(times, {-1}, "the times");
    const py::ssize_t rows = self.model().rows();
    const py::ssize_t groups = self.model().groups();
    const double* state = data_of(states, {times.size(), rows, groups}, "the states");
    Array numbers(times.size());
    double* number = numbers.mutable_data();
    {
        const ReleasedGil released;
        for (py::ssize_t index = 0; index < times.size(); ++index) {
            const double* people = state + index * rows * groups;
            number[index] = compartments ? self.reproduction_number(time[index], people, *compartments)
                                         : self.reproduction_number(time[index], people);
        }
    }
    return numbers;
}

} // namespace

void bind_analysis(py::module_& module)
{
    py::class_<Evaluator>(module, "Evaluator")
        .def("derivative", derivative, "time"_a, "state"_a)
        .def(
            "contacts",
            [](const Evaluator& self, double time) {
                return by_group(self.contacts(time), self.model().groups());
            },
            "time"_a)
        .def(
            "rates",
            [](Evaluator& self, double time, const Array& state) {
                return by_group(self.rates(time, state_of(self, state)), self.model().groups());
            },
            "time"_a, "state"_a)
        .def("linearise", linearise, "time"_a, "state"_a, py::kw_only(), "per_capita"_a, "hold"_a)
        .def("next_generation", next_generation, "time"_a, "state"_a)
        .def("next_generation_matrix", next_generation_matrix, "time"_a, "state"_a, "compartments"_a)
        .def("reproduction_numbers", reproduction_numbers, "times"_a, "states"_a,
             "compartments"_a = py::none());
}

} // namespace epiflux::bindings
