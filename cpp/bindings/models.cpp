#include "bindings.hpp"
#include "models/phase_type.hpp"
#include "models/seir.hpp"

#include <algorithm>
#include <tuple>

namespace epiflux::bindings {
namespace {

using namespace py::literals;
using Names = std::vector<std::string>;
/// pybind11 has no constant objects; Python is given no way to change a model.
using Handle = std::shared_ptr<Model>;

Handle handle(const std::shared_ptr<const Model>& model)
{
    return std::const_pointer_cast<Model>(model);
}

Names flow_kinds()
{
    return {"per_capita", "absolute", "counting", "counting_absolute", "leaving", "arriving", "move"};
}

Handle secirvvs(Names groups, const Array& first, const std::optional<Array>& second, double first_day)
{
    data_of(first, {-1, count(groups)}, "first_doses");
    std::optional<std::vector<double>> second_doses;
    if (second) {
        data_of(*second, {-1, count(groups)}, "second_doses");
        second_doses = to_vector(*second);
    }
    return handle(make_secirvvs(std::move(groups), to_vector(first), std::move(second_doses), first_day));
}

Handle glct(Names groups, const std::array<std::vector<std::pair<Array, Array>>, 9>& laws)
{
    StayTimes stay_times;
    for (std::size_t branch = 0; branch < laws.size(); ++branch) {
        for (const auto& [alpha, matrix] : laws[branch]) {
            stay_times[branch].push_back({to_vector(alpha), to_vector(matrix)});
        }
    }
    return handle(make_glct(std::move(groups), stay_times));
}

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

/// A Python function that threads without the GIL may copy, call and drop.
std::shared_ptr<py::object> shared(const py::object& function)
{
    return {new py::object(function), [](py::object* object) {
                const HeldGil gil;
                delete object;
            }};
}

void copy_result(const py::object& result, const Shape& shape, const std::string& name, double* values)
{
    const Array array = Array::ensure(result);
    if (!array) {
        throw InputError(name + " is " + std::string(py::repr(result)) + "; it must be an array of numbers");
    }
    std::copy_n(data_of(array, shape, name), array.size(), values);
}

SeirLayout layout_of(const SeirStructure& structure)
{
    return {std::max(1, count(structure.variants)), structure.exposed_stages, structure.infectious_stages,
            structure.recovered_stages};
}

void add_forcings(SeirStructure& structure, const py::object& infectious, const py::object& derivative)
{
    const SeirLayout layout = layout_of(structure);
    const Shape by_variant{count(structure.groups), layout.variants};
    const Shape by_row{layout.first_row(layout.variants), count(structure.groups)};
    if (!infectious.is_none()) {
        structure.infectious_forcing = [function = shared(infectious), by_variant](double time,
                                                                                   double* people) {
            const HeldGil gil;
            copy_result((*function)(time, Array(by_variant, people)), by_variant,
                        "the result of infectious_forcing", people);
        };
    }
    if (!derivative.is_none()) {
        structure.derivative_forcing = [function = shared(derivative), by_variant,
                                        by_row](double time, double* change, const double* losses,
                                                const double* infections) {
            const HeldGil gil;
            copy_result((*function)(time, Array(by_row, change), Array(by_row, losses),
                                    Array(by_variant, infections)),
                        by_row, "the result of derivative_forcing", change);
        };
    }
}

Handle seir(Names groups, Names variants, std::array<int, 3> stages, bool matching, const std::string& season,
            std::optional<Table> season_table, double offset, double reference,
            std::array<double, 3> response, const std::vector<std::pair<int, Table>>& added,
            const std::vector<std::pair<int, Table>>& imports, std::vector<Table> forced_incidence,
            const py::object& infectious_forcing, const py::object& derivative_forcing)
{
    SeirStructure structure{std::move(groups), std::move(variants), stages[0],
                            stages[1],         stages[2],           matching};
    const auto kind = named<Season::Kind>("season", season, {"constant", "table", "cosine", "temperature"});
    structure.season = {kind,       std::move(season_table), offset, reference, response[0], response[1],
                        response[2]};
    for (const auto& [variant, table] : added) {
        structure.added_infectious.push_back({variant, table});
    }
    for (const auto& [variant, table] : imports) {
        structure.imports.push_back({0, layout_of(structure).first_row(variant), table});
    }
    structure.forced_incidence = std::move(forced_incidence);
    add_forcings(structure, infectious_forcing, derivative_forcing);
    return handle(make_seir(std::move(structure)));
}

Handle program(Names groups, Names compartments, const std::vector<int>& row_compartments,
               const std::vector<double>& row_shares, std::vector<int> infected, std::vector<int> counted,
               const Names& parameters, std::vector<Table> tables,
               const std::vector<std::tuple<std::string, std::vector<int>, double>>& nodes,
               const std::vector<std::tuple<int, int, int, std::string>>& flows,
               std::vector<std::vector<int>> gathers)
{
    Description description;
    description.groups = std::move(groups);
    description.compartments = std::move(compartments);
    description.infected = std::move(infected);
    description.counted = std::move(counted);
    description.tables = std::move(tables);
    for (const std::string& name : parameters) {
        description.parameters.push_back({name, domains::finite});
    }
    for (std::size_t row = 0; row < row_compartments.size(); ++row) {
        const bool carries =
            std::count(description.infected.begin(), description.infected.end(), row_compartments[row]) > 0;
        description.rows.push_back(
            {row_compartments[row], {row_shares.at(row)}, -1, false, carries ? 0 : -1});
    }

    const Names operations{"constant", "time",     "parameter", "table", "state",   "add",
                           "subtract", "multiply", "divide",    "power", "minimum", "maximum",
                           "negate",   "exp",      "log",       "sqrt",  "sin",     "cos",
                           "contact",  "total",    "hold",      "rise",  "sum",     "gather"};
    const Names kinds = flow_kinds();
    Program code{{}, {}, std::move(gathers)};
    for (const auto& [operation, operands, constant] : nodes) {
        code.nodes.push_back({named<Operation>("operation", operation, operations), operands, constant});
    }
    for (const auto& [source, target, node, kind] : flows) {
        code.flows.push_back({{source, target, named<FlowKind>("kind of flow", kind, kinds)}, node});
    }
    return handle(make_program_model(std::move(description), std::move(code)));
}

template <class Field>
auto described(Field Description::* field)
{
    return [field](const Model& model) { return model.description().*field; };
}

/// A parameter, and whether its model requires it.
struct Listed : Parameter {
    bool required;
};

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
                                       parameters.append(
                                           Listed{parameter, model.is_required(count(parameters))});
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
        .def_property_readonly("row_flows",
                               [](const Model& model) {
                                   const Names kinds = flow_kinds();
                                   py::list flows;
                                   for (const RowFlow& flow : model.row_flows()) {
                                       flows.append(py::make_tuple(flow.source, flow.target,
                                                                   kinds[static_cast<int>(flow.kind)]));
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

    const Season defaults;
    module.def("secir", [](Names groups) { return handle(make_secir(std::move(groups))); }, "groups"_a);
    module.def("secirvvs", secirvvs, "groups"_a, "first_doses"_a, "second_doses"_a, "first_day"_a = 0.0);
    module.def("glct", glct, "groups"_a, "laws"_a);
    module.def(
        "seir", seir, "groups"_a, py::kw_only(), "variants"_a, "stages"_a, "matching"_a,
        "season"_a = "constant", "season_table"_a = py::none(), "season_offset"_a = 0.0,
        "season_reference"_a = 0.0,
        "temperature_response"_a = py::make_tuple(defaults.steepness, defaults.midpoint, defaults.shape),
        "added_infectious"_a = py::tuple(), "imports"_a = py::tuple(), "forced_incidence"_a = py::tuple(),
        "infectious_forcing"_a = py::none(), "derivative_forcing"_a = py::none());
    module.def("program", program, "groups"_a, py::kw_only(), "compartments"_a, "row_compartments"_a,
               "row_shares"_a, "infected"_a, "counted"_a, "parameters"_a, "tables"_a, "nodes"_a, "flows"_a,
               "gathers"_a);
}

} // namespace epiflux::bindings
