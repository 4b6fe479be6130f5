#include "models/secir.hpp"

#include <epiflux/models/built_in.hpp>

namespace epiflux {
namespace {

Description describe(std::vector<std::string> groups)
{
    Description description;
    description.groups = std::move(groups);
    description.time_dependence = TimeDependence::gradual;
    description.parameters = course::parameters("test_and_trace_capacity_max_risk", 5);
    course::add_compartments(description, "");
    course::add_compartment(description, "recovered");
    course::add_dead(description, "");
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
