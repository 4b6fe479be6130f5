#include "models/program.hpp"

#include <algorithm>

namespace epiflux {
namespace {

/// The number of operands, or -1 for any number but none.
int arity_of(Operation operation)
{
    if (operation <= Operation::time) {
        return 0;
    }
    if (operation == Operation::sum || operation == Operation::rise) {
        return operation == Operation::sum ? -1 : 3;
    }
    return operation == Operation::gather || (operation >= Operation::add && operation <= Operation::maximum)
               ? 2
               : 1;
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

} // namespace

ProgramModel::ProgramModel(Description description, Program program) : CompiledModel(std::move(description))
{
    code_.registers = count(program.nodes);
    code_.gathers = std::move(program.gathers);
    code_.flows = std::move(program.flows);
    Domain{0, 2e7}.require("the number of terms in the rates, over all groups",
                           1.0 * code_.registers * groups());
    for (const std::vector<int>& sources : code_.gathers) {
        require_below("the length of a gather", count(sources), groups() + 1, groups());
        for (const int source : sources) {
            require_below("a gather's group", source, groups(), -1);
        }
    }
    for (const Program::Flow& flow : code_.flows) {
        require_below("a flow's node", flow.node, code_.registers);
        require_below("a flow's source", flow.ends.source, rows(),
                      has_rate_per_person(flow.ends.kind) ? 0 : outside);
        if (flow.ends.kind == FlowKind::move) {
            throw InputError("a program's flows cannot be moves");
        }
    }

    std::vector<bool> varies(program.nodes.size());
    for (int position = 0; position < code_.registers; ++position) {
        const Program::Node& node = program.nodes[position];
        check_node(node, position);
        const int inputs = node.operation == Operation::gather ? 1 : count(node.operands);
        varies[position] = varies_by_itself(node.operation) ||
                           (node.operation > Operation::state &&
                            std::any_of(node.operands.begin(), node.operands.begin() + inputs,
                                        [&varies](int operand) { return varies[operand]; }));
        Instruction instruction{node.operation, position, 0, 0, node.constant};
        if (node.operation == Operation::sum || node.operation == Operation::rise) {
            instruction.first = count(code_.operand_lists);
            code_.operand_lists.insert(code_.operand_lists.end(), node.operands.begin(), node.operands.end());
            instruction.second = count(code_.operand_lists);
        } else if (!node.operands.empty()) {
            instruction.first = node.operands.front();
            instruction.second = node.operands.back();
        }
        (varies[position] ? code_.always : code_.once).push_back(instruction);
    }
    discover_flows();
}

void ProgramModel::check_node(const Program::Node& node, int position) const
{
    const int arity = arity_of(node.operation);
    if (arity < 0 ? node.operands.empty() : count(node.operands) != arity) {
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
            end = count(code_.gathers);
        }
        require_below("a node's operand", node.operands[index], end);
    }
}

std::shared_ptr<const Model> make_program_model(Description description, Program program)
{
    return std::make_shared<ProgramModel>(std::move(description), std::move(program));
}

} // namespace epiflux
