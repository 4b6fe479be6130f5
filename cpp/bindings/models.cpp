#include "bindings.hpp"
#include "models/phase_type.hpp"
#include "plain.hpp"

namespace epiflux::bindings {
namespace {

using namespace py::literals;
Array exit_rates(const Array& alpha, const Array& matrix)
{
    PhaseType law{to_vector(alpha), to_vector(matrix)};
    check_law(law, "");
    Array rates(alpha.size());
    for (int phase = 0; phase < count(law.alpha); ++phase) {
        rates.mutable_data()[phase] = exit_rate(law, phase);
    }
    return rates;
}

Array time_in_phases(const Array& alpha, const Array& matrix)
{
    data_of(matrix, {alpha.size(), alpha.size()}, "the matrix");
    return Array(alpha.size(), days_in_phases({to_vector(alpha), to_vector(matrix)}).data());
}

template <class Field>
auto described(Field Description::* field)
{
    return [field](const Model& model) { return model.description().*field; };
}

/// A parameter, and whether its model requires it.
struct Listed : Parameter {
    bool required;
    int groups;
};

py::object accept(const Listed& self, py::handle value)
{
    std::vector<double> numbers(self.groups);
    const Plain form = read_plain(value, self.groups, numbers.data());
    const auto is_valid = [&self](double number) { return self.domain.holds(number); };
    if (form == Plain::no || (form == Plain::one_for_each_group && self.shared) ||
        !std::all_of(numbers.begin(), numbers.end(), is_valid)) {
        return py::none();
    }
    if (form == Plain::one_number) {
        return py::float_(numbers.front());
    }
    Array copy(self.groups);
    std::copy(numbers.begin(), numbers.end(), copy.mutable_data());
    freeze(copy);
    return std::move(copy);
}

void bind_parameter(py::module_& module)
{
    py::class_<Listed>(module, "Parameter")
        .def_readonly("name", &Listed::name)
        .def_property_readonly("low", [](const Listed& self) { return self.domain.low; })
        .def_property_readonly("high", [](const Listed& self) { return self.domain.high; })
        .def_property_readonly("low_is_excluded",
                               [](const Listed& self) { return self.domain.low_is_excluded; })
        .def_property_readonly("whole", [](const Listed& self) { return self.domain.whole; })
        .def_readonly("required", &Listed::required)
        .def_readonly("shared", &Listed::shared)
        .def_readonly("differentiable", &Listed::differentiable)
        .def("accept", accept)
        .def(
            "check",
            [](const Listed& self, const Array& values, const std::string& name) {
                for (int index = 0; index < count(values); ++index) {
                    if (const double value = values.data()[index]; !self.domain.holds(value)) {
                        self.domain.refuse(values.ndim() == 0 ? name : name + "[" + show(index) + "]", value);
                    }
                }
            },
            "values"_a, "name"_a);
}

void bind_model(py::module_& module)
{
    py::class_<Model, Handle>(module, "Model")
        .def_property_readonly("groups", described(&Description::groups))
        .def_property_readonly("compartments", described(&Description::compartments))
        .def_property_readonly("infected", described(&Description::infected))
        .def_property_readonly("dead", described(&Description::dead))
        .def_property_readonly("counted", described(&Description::counted))
        .def_property_readonly("parameters",
                               [](const Model& model) {
                                   py::list parameters;
                                   for (const Parameter& parameter : model.description().parameters) {
                                       parameters.append(Listed{
                                           parameter, model.is_required(count(parameters)), model.groups()});
                                   }
                                   return parameters;
                               })
        .def_property_readonly("row_compartments",
                               [](const Model& model) {
                                   py::list compartments;
                                   for (const Row& row : model.description().rows) {
                                       compartments.append(row.compartment);
                                   }
                                   return compartments;
                               })
        .def("target_groups", &Model::target_groups, "row_flow"_a)
        .def_property_readonly(
            "row_flows",
            [](const Model& model) {
                const Naming<FlowKind> kinds = flow_kinds();
                py::list flows;
                for (const RowFlow& flow : model.row_flows()) {
                    flows.append(py::make_tuple(flow.source, flow.target, python_name(flow.kind, kinds)));
                }
                return flows;
            })
        .def_property_readonly("flows", [](const Model& model) {
            py::list flows;
            for (const Flow& flow : model.flows()) {
                flows.append(py::make_tuple(flow.name, flow.row_flows));
            }
            return flows;
        });
}

} // namespace

Naming<FlowKind> flow_kinds()
{
    return {{"per_capita", FlowKind::per_capita},
            {"absolute", FlowKind::absolute},
            {"counting", FlowKind::counting},
            {"counting_absolute", FlowKind::counting_absolute},
            {"leaving", FlowKind::leaving},
            {"arriving", FlowKind::arriving},
            {"move", FlowKind::move}};
}

const Family*& Family::last() noexcept
{
    static const Family* family = nullptr;
    return family;
}

void bind_models(py::module_& module)
{
    bind_parameter(module);
    bind_model(module);
    py::class_<Table>(module, "Table")
        .def(py::init([](const Array& times, const Array& values, bool linear, double period) {
                 return Table(to_vector(times), to_vector(values), linear, period);
             }),
             "times"_a, "values"_a, py::kw_only(), "linear"_a, "period"_a = 0.0);

    module.def("exit_rates", exit_rates, "alpha"_a, "matrix"_a);
    module.def("time_in_phases", time_in_phases, "alpha"_a, "matrix"_a);
    for (const Family* family = Family::last(); family != nullptr; family = family->previous) {
        family->bind(module);
    }
}

} // namespace epiflux::bindings
