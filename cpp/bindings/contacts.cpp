#include "bindings.hpp"
#include "shortened_contacts.hpp"

namespace epiflux::bindings {
namespace {

using namespace py::literals;

std::shared_ptr<Contacts> make_contacts(const std::vector<std::string>& names, const Array& baselines,
                                        const Array& minimums, std::vector<Damping> dampings, double ramp,
                                        std::optional<DynamicNpis> npis)
{
    const double* baseline = data_of(baselines, {count(names), -1, -1}, "the baselines");
    const py::ssize_t groups = baselines.shape(1);
    data_of(baselines, {count(names), groups, groups}, "the baselines");
    const double* minimum = data_of(minimums, {count(names), groups, groups}, "the minimums");
    std::vector<Location> locations;
    for (const std::string& name : names) {
        locations.push_back(
            {name, {baseline, baseline + groups * groups}, {minimum, minimum + groups * groups}});
        baseline += groups * groups;
        minimum += groups * groups;
    }
    return std::make_shared<Contacts>(std::move(locations), std::move(dampings), ramp, std::move(npis));
}

DynamicNpis make_npis(const std::vector<std::pair<double, std::vector<Damping>>>& thresholds, double duration,
                      double interval, double delay, double base_value, std::vector<int> indicator)
{
    DynamicNpis npis{{}, duration, interval, delay, base_value, std::move(indicator)};
    for (const auto& [value, dampings] : thresholds) {
        npis.thresholds.push_back({value, dampings});
    }
    return npis;
}

} // namespace

void bind_contacts(py::module_& module)
{
    py::class_<Damping>(module, "Damping")
        .def(py::init([](double time, const Array& value, std::vector<int> locations, int level, int type) {
                 return Damping{time, to_vector(value), std::move(locations), level, type};
             }),
             "time"_a, "value"_a, "locations"_a, "level"_a, "type"_a);
    py::class_<DynamicNpis>(module, "DynamicNpis")
        .def(py::init(&make_npis), "thresholds"_a, py::kw_only(), "duration"_a, "interval"_a, "delay"_a,
             "base_value"_a, "indicator"_a);
    py::class_<Contacts, std::shared_ptr<Contacts>>(module, "Contacts")
        .def(py::init(&make_contacts), "locations"_a, "baselines"_a, "minimums"_a, "dampings"_a, "ramp"_a,
             "dynamic_npis"_a)
        .def(
            "with_damping",
            [](const Contacts& self, Damping damping) {
                return std::make_shared<Contacts>(self.with_damping(std::move(damping)));
            },
            "damping"_a)
        .def(
            "shortened",
            [](const std::shared_ptr<Contacts>& self, double start, double now) {
                std::optional<Contacts> shorter = shortened(*self, start, now);
                return shorter ? std::make_shared<Contacts>(std::move(*shorter)) : self;
            },
            "start"_a, "now"_a);
}

} // namespace epiflux::bindings
