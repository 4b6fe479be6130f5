#include "models/secir.hpp"

#include <epiflux/models/built_in.hpp>

namespace epiflux {
namespace {

Description describe(std::vector<std::string> groups)
{
    Description description;
    description.groups = std::move(groups);
    description.time_dependence = TimeDependence::gradual;
    constexpr double default_max_risk = 5;
    description.parameters = course::parameters("test_and_trace_capacity_max_risk", default_max_risk);
    course::describe_course(description, 0, "");
    course::describe_compartment(description, Secir::recovered, "recovered");
    course::describe_dead(description, Secir::dead, "");
    return description;
}

} // namespace

Secir::Secir(std::vector<std::string> groups) : CompiledModel(describe(std::move(groups)))
{
    discover_flows();
}

std::shared_ptr<const Model> make_secir(std::vector<std::string> groups)
{
    return std::make_shared<Secir>(std::move(groups));
}

} // namespace epiflux
