#include "models/seir.hpp"
#include "../bindings.hpp"

#include <algorithm>

namespace epiflux::bindings {
namespace {

using namespace py::literals;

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
    const Naming<Season::Kind> kinds{{"constant", Season::Kind::constant},
                                     {"table", Season::Kind::table},
                                     {"cosine", Season::Kind::cosine},
                                     {"temperature", Season::Kind::temperature}};
    const Season::Kind kind = named("season", season, kinds);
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

void bind_seir(py::module_& module)
{
    const Season defaults;
    module.def(
        "seir", seir, "groups"_a, py::kw_only(), "variants"_a, "stages"_a, "matching"_a,
        "season"_a = "constant", "season_table"_a = py::none(), "season_offset"_a = 0.0,
        "season_reference"_a = 0.0,
        "temperature_response"_a = py::make_tuple(defaults.steepness, defaults.midpoint, defaults.shape),
        "added_infectious"_a = py::tuple(), "imports"_a = py::tuple(), "forced_incidence"_a = py::tuple(),
        "infectious_forcing"_a = py::none(), "derivative_forcing"_a = py::none());
}

const Family seir_family(bind_seir);

} // namespace
} // namespace epiflux::bindings
