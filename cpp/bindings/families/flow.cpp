#include "../bindings.hpp"

#include <algorithm>
#include <tuple>

namespace epiflux::bindings {
namespace {

using namespace py::literals;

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
        const Row described = Row{row_compartments[row]}.weighing({row_shares.at(row)});
        description.rows.push_back(carries ? described.in_pool(only_pool) : described);
    }

    const Naming<Operation> operations{{"constant", Operation::constant},
                                       {"time", Operation::time},
                                       {"parameter", Operation::parameter},
                                       {"table", Operation::table},
                                       {"state", Operation::state},
                                       {"add", Operation::add},
                                       {"subtract", Operation::subtract},
                                       {"multiply", Operation::multiply},
                                       {"divide", Operation::divide},
                                       {"power", Operation::power},
                                       {"minimum", Operation::minimum},
                                       {"maximum", Operation::maximum},
                                       {"negate", Operation::negate},
                                       {"exp", Operation::exp},
                                       {"log", Operation::log},
                                       {"sqrt", Operation::sqrt},
                                       {"sin", Operation::sin},
                                       {"cos", Operation::cos},
                                       {"contact", Operation::contact},
                                       {"total", Operation::total},
                                       {"hold", Operation::hold},
                                       {"rise", Operation::rise},
                                       {"sum", Operation::sum},
                                       {"gather", Operation::gather}};
    const Naming<FlowKind> kinds = flow_kinds();
    Program code{{}, {}, std::move(gathers)};
    for (const auto& [operation, operands, constant] : nodes) {
        code.nodes.push_back({named("operation", operation, operations), operands, constant});
    }
    for (const auto& [source, target, node, kind] : flows) {
        code.flows.push_back({{source, target, named("kind of flow", kind, kinds)}, node});
    }
    return handle(make_program_model(std::move(description), std::move(code)));
}

void bind_flow(py::module_& module)
{
    module.def("program", program, "groups"_a, py::kw_only(), "compartments"_a, "row_compartments"_a,
               "row_shares"_a, "infected"_a, "counted"_a, "parameters"_a, "tables"_a, "nodes"_a, "flows"_a,
               "gathers"_a);
}

const Family flow_family(bind_flow);

} // namespace
} // namespace epiflux::bindings
