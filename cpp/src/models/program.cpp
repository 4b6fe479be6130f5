#include "models/program.hpp"

#include "models/program_form.hpp"

#include <algorithm>

namespace epiflux {
namespace {

constexpr int any_but_none = -1;
constexpr double most_terms = 2e7;

/// The number of operands.
int arity_of(Operation operation)
{
    switch (operation) {
    case Operation::constant:
    case Operation::time: return 0;
    case Operation::add:
    case Operation::subtract:
    case Operation::multiply:
    case Operation::divide:
    case Operation::power:
    case Operation::minimum:
    case Operation::maximum:
    case Operation::gather: return 2;
    case Operation::rise: return 3;
    case Operation::sum: return any_but_none;
    default: return 1;
    }
}

bool varies_by_itself(Operation operation)
{
    return operation == Operation::time || operation == Operation::table || operation == Operation::state ||
           operation == Operation::contact;
}

void require_below(const char* name, int position, int end, int first = 0)
{
    if (position < first || position >= end) {
        Domain{1.0 * first, end - 1.0}.refuse(name, position);
    }
}

Program without_holds(Program program)
{
    const auto bypass = [&program](int& node) {
        node = program.nodes[node].operation == Operation::hold ? program.nodes[node].operands[0] : node;
    };
    for (Program::Node& node : program.nodes) {
        std::for_each_n(node.operands.begin(), inputs_of(node), bypass);
    }
    for (Program::Flow& flow : program.flows) {
        bypass(flow.node);
    }
    for (Program::Node& node : program.nodes) {
        node = node.operation == Operation::hold ? Program::Node{Operation::constant, {}} : node;
    }
    return program;
}

ProgramModel::Instruction instruction_of(const Program::Node& node, int position,
                                         std::vector<int>& operand_lists)
{
    if (node.operation == Operation::sum || node.operation == Operation::rise) {
        operand_lists.insert(operand_lists.end(), node.operands.begin(), node.operands.end());
        return {node.operation, position, count(operand_lists) - count(node.operands), count(operand_lists)};
    }
    if (node.operands.empty()) {
        return {node.operation, position, 0, 0, node.constant};
    }
    return {node.operation, position, node.operands.front(), node.operands.back()};
}

ProgramModel::Code compile(const Program& program, const std::vector<Table>& tables)
{
    ProgramModel::Code code;
    code.watched_rates = rates_to_watch(program, tables);
    code.registers = count(program.nodes);
    code.gathers = program.gathers;
    code.flows = program.flows;
    std::vector<bool> varies(program.nodes.size());
    for (int position = 0; position < code.registers; ++position) {
        const Program::Node& node = program.nodes[position];
        varies[position] = varies_by_itself(node.operation) ||
                           std::any_of(node.operands.begin(), node.operands.begin() + inputs_of(node),
                                       [&varies](int operand) { return varies[operand]; });
        const bool compares = node.operation == Operation::minimum || node.operation == Operation::maximum ||
                              node.operation == Operation::rise;
        for (int index = 1; compares && varies[position] && index < count(node.operands); ++index) {
            code.kinks.emplace_back(node.operands.front(), node.operands[index]);
        }
        if (node.operation == Operation::state) {
            code.states.emplace_back(position, node.operands[0]);
        } else {
            (varies[position] ? code.always : code.once)
                .push_back(instruction_of(node, position, code.operand_lists));
        }
    }
    for (const Program::Flow& flow : code.flows) {
        if (flow.ends.kind == FlowKind::per_capita && !varies[flow.node]) {
            code.steady_flows.push_back(flow.ends);
            code.steady_nodes.push_back(flow.node);
        } else {
            code.varying_flows.push_back(flow);
        }
    }
    return code;
}

} // namespace

ProgramModel::ProgramModel(Description given, Program program)
    : CompiledModel(std::move(given)), program_(std::move(program))
{
    check_program(program_);
    Description& description = description_to_complete();
    code_ = compile(program_, description.tables);
    plain_code_ = compile(without_holds(program_), description.tables);

    description.may_have_negative_rates = true;
    description.reports_lowest_rate = !code_.watched_rates.empty();
    description.time_dependence = time_dependence_of(program_, description.tables);
    mark_carriers(program_, description.rows);
    discover_flows();
}

std::vector<int> ProgramModel::parameters_of_flow(int row_flow) const
{
    return parameters_of(program_, program_.flows[row_flow].node);
}

std::vector<int> ProgramModel::target_groups(int row_flow) const
{
    // A leaving flow stands just before its arriving one, whose node gathers from the sources.
    const std::vector<Program::Flow>& flows = program_.flows;
    if (flows.at(row_flow).ends.kind != FlowKind::leaving || row_flow + 1 == count(flows)) {
        return {};
    }
    const Program::Node& arrival = program_.nodes[flows[row_flow + 1].node];
    if (arrival.operation != Operation::gather) {
        return {};
    }
    const std::vector<int>& sources = program_.gathers[arrival.operands[1]];
    std::vector<int> targets(groups(), -1);
    for (int group = 0; group < groups(); ++group) {
        if (sources[group] >= 0) {
            targets[sources[group]] = group;
        }
    }
    return targets;
}

void ProgramModel::check_program(const Program& program) const
{
    Domain{0, most_terms}.require("the number of terms in the rates, over all groups",
                                  1.0 * count(program.nodes) * groups());
    for (const std::vector<int>& sources : program.gathers) {
        require_below("the length of a gather", count(sources), groups() + 1, groups());
        for (const int source : sources) {
            require_below("a gather's group", source, groups(), -1);
        }
    }
    for (const Program::Flow& flow : program.flows) {
        require_below("a flow's node", flow.node, count(program.nodes));
        require_below("a flow's source", flow.ends.source, rows(),
                      has_rate_per_person(flow.ends.kind) ? 0 : outside);
        require_below("a flow's target", flow.ends.target, rows(), outside);
        if (flow.ends.kind == FlowKind::move) {
            throw InputError("a program's flows cannot be moves");
        }
    }
    for (int position = 0; position < count(program.nodes); ++position) {
        check_node(program, position);
    }
}

void ProgramModel::check_node(const Program& program, int position) const
{
    const Program::Node& node = program.nodes[position];
    const int arity = arity_of(node.operation);
    if (arity == any_but_none ? node.operands.empty() : count(node.operands) != arity) {
        throw InputError("node " + show(position) + " of a program has the wrong number of operands");
    }
    for (int index = 0; index < count(node.operands); ++index) {
        int end = position;
        if (node.operation == Operation::parameter) {
            end = count(description().parameters);
        } else if (node.operation == Operation::table) {
            end = count(description().tables);
        } else if (node.operation == Operation::state) {
            end = rows();
        } else if (node.operation == Operation::gather && index == 1) {
            end = count(program.gathers);
        }
        require_below("a node's operand", node.operands[index], end);
    }
}

std::shared_ptr<const Model> make_program_model(Description description, Program program)
{
    return std::make_shared<ProgramModel>(std::move(description), std::move(program));
}

} // namespace epiflux
