#include "../bindings.hpp"

namespace epiflux::bindings {
namespace {

using namespace py::literals;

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

void bind_secir(py::module_& module)
{
    module.def("secir", [](Names groups) { return handle(make_secir(std::move(groups))); }, "groups"_a);
    module.def("secirvvs", secirvvs, "groups"_a, "first_doses"_a, "second_doses"_a, "first_day"_a = 0.0);
    module.def("glct", glct, "groups"_a, "laws"_a);
}

const Family secir_family(bind_secir);

} // namespace
} // namespace epiflux::bindings
