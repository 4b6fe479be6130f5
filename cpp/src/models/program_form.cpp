#include "models/program_form.hpp"

#include <algorithm>
#include <set>
#include <utility>

namespace epiflux {
namespace {

/// A season times a trend times two tables still shows in every long step; cos(t)^100 does not.
constexpr int highest_gradual_degree = 4;

/// A node as a function of time, with the state held.
struct Shape {
    int degree = 0; ///< 0 if it is steady; above `highest_gradual_degree` if it may be anything.
    bool is_straight = true;
};

constexpr Shape steady{};
constexpr Shape straight{1, true};
constexpr Shape curved{1, false};
constexpr Shape abrupt{highest_gradual_degree + 1, false};

Shape product_of(Shape left, Shape right)
{
    const int degree = std::min(left.degree + right.degree, abrupt.degree);
    return {degree, degree <= 1 && left.is_straight && right.is_straight};
}

/// A sine, cosine, exponential or reciprocal.
Shape function_of(Shape argument)
{
    if (argument.degree == 0) {
        return steady;
    }
    return argument.is_straight ? curved : abrupt;
}

Shape power_of(Shape base, const Program::Node& exponent)
{
    const double power = exponent.constant;
    if (exponent.operation != Operation::constant ||
        !Domain{1, highest_gradual_degree, false, false, true}.holds(power)) {
        return abrupt;
    }
    Shape shape = base;
    for (int factors = 1; factors < power; ++factors) {
        shape = product_of(shape, base);
    }
    return shape;
}

Shape shape_of(const Program& program, const Program::Node& node, const std::vector<Shape>& shapes,
               const std::vector<Table>& tables)
{
    if (node.operation == Operation::time) {
        return straight;
    }
    // No step crosses a table's knot, so only what it does between them counts.
    if (node.operation == Operation::table) {
        return tables[node.operands[0]].is_linear() ? straight : steady;
    }
    Shape sum;
    for (int index = 0; index < inputs_of(node); ++index) {
        const Shape term = shapes[node.operands[index]];
        sum = {std::max(sum.degree, term.degree), sum.is_straight && term.is_straight};
    }
    if (sum.degree == 0) {
        return steady;
    }
    const Shape first = shapes[node.operands.front()];
    switch (node.operation) {
    case Operation::add:
    case Operation::subtract:
    case Operation::negate:
    case Operation::sum:
    case Operation::contact:
    case Operation::total:
    case Operation::hold:
    case Operation::gather: return sum;
    case Operation::multiply: return product_of(first, shapes[node.operands[1]]);
    case Operation::divide: return product_of(first, function_of(shapes[node.operands[1]]));
    case Operation::power: return power_of(first, program.nodes[node.operands[1]]);
    case Operation::exp:
    case Operation::sin:
    case Operation::cos: return function_of(first);
    default: return abrupt;
    }
}

bool can_give_either_sign(Operation operation)
{
    return operation == Operation::subtract || operation == Operation::negate ||
           operation == Operation::log || operation == Operation::sin || operation == Operation::cos;
}

/// What decides a node's sign.
struct Sign {
    bool reads_state = false, reads_time = false;
    bool turns_with_state = false, turns_with_time = false;
};

Sign sign_of(const Program::Node& node, const std::vector<Sign>& signs, const std::vector<Table>& tables)
{
    const Operation operation = node.operation;
    Sign sign{operation == Operation::state, operation == Operation::time || operation == Operation::table};
    if (operation == Operation::table) {
        const std::vector<double>& values = tables[node.operands[0]].values();
        sign.turns_with_time = *std::min_element(values.begin(), values.end()) < 0;
    }
    for (int index = 0; index < inputs_of(node); ++index) {
        const Sign input = signs[node.operands[index]];
        sign = {sign.reads_state || input.reads_state, sign.reads_time || input.reads_time,
                sign.turns_with_state || input.turns_with_state,
                sign.turns_with_time || input.turns_with_time};
    }
    if (operation == Operation::exp || operation == Operation::rise) {
        return {sign.reads_state, sign.reads_time};
    }
    // A sum subtracts where a parameter is negative, as in `start + slope * t`.
    const bool adds = operation == Operation::add || operation == Operation::sum;
    sign.turns_with_state = sign.turns_with_state || (sign.reads_state && can_give_either_sign(operation));
    sign.turns_with_time =
        sign.turns_with_time || (sign.reads_time && (adds || can_give_either_sign(operation)));
    return sign;
}

std::vector<int> driving_rows(const Program& program)
{
    // For each node, the one row out of which it drives flows, if there is just one.
    constexpr int none = outside - 1;
    constexpr int several = outside;
    std::vector<int> driven(program.nodes.size(), none);
    const auto note = [&driven](int node, int source) {
        driven[node] = driven[node] == none || driven[node] == source ? source : several;
    };
    for (const Program::Flow& flow : program.flows) {
        if (flow.ends.kind != FlowKind::arriving) {
            note(flow.node, flow.ends.source);
        }
    }

    std::vector<int> rows;
    for (int position = count(program.nodes) - 1; position >= 0; --position) {
        const Program::Node& node = program.nodes[position];
        if (driven[position] == none || node.operation == Operation::hold) {
            continue;
        }
        if (node.operation == Operation::state && node.operands[0] != driven[position]) {
            rows.push_back(node.operands[0]);
        }
        // A denominator is a group's size, or a brake.
        const int inputs = node.operation == Operation::divide ? 1 : inputs_of(node);
        for (int index = 0; index < inputs; ++index) {
            note(node.operands[index], driven[position]);
        }
    }
    // A row that breeds need not stand in its own rate.
    for (const Program::Flow& flow : program.flows) {
        if (flow.ends.kind == FlowKind::counting && flow.ends.source == flow.ends.target) {
            rows.push_back(flow.ends.source);
        }
    }
    return rows;
}

} // namespace

int inputs_of(const Program::Node& node)
{
    switch (node.operation) {
    case Operation::constant:
    case Operation::time:
    case Operation::parameter:
    case Operation::table:
    case Operation::state: return 0;
    case Operation::gather: return 1;
    default: return count(node.operands);
    }
}

TimeDependence time_dependence_of(const Program& program, const std::vector<Table>& tables)
{
    std::vector<Shape> shapes;
    shapes.reserve(program.nodes.size());
    for (const Program::Node& node : program.nodes) {
        shapes.push_back(shape_of(program, node, shapes, tables));
    }
    const auto is_gradual = [&shapes](const Program::Flow& flow) {
        return shapes[flow.node].degree <= highest_gradual_degree;
    };
    return std::all_of(program.flows.begin(), program.flows.end(), is_gradual) ? TimeDependence::gradual
                                                                               : TimeDependence::abrupt;
}

void mark_carriers(const Program& program, std::vector<Row>& rows)
{
    std::vector<std::vector<int>> feeders(rows.size());
    for (const Program::Flow& flow : program.flows) {
        if (flow.ends.source != outside && flow.ends.target != outside) {
            feeders[flow.ends.target].push_back(flow.ends.source);
        }
    }
    for (Row& row : rows) {
        row.is_past_infecting = row.pool >= 0;
    }
    std::vector<int> carriers = driving_rows(program);
    for (const int row : carriers) {
        rows[row].pool = std::max(rows[row].pool, 0);
        rows[row].is_past_infecting = false;
    }
    while (!carriers.empty()) {
        const int row = carriers.back();
        carriers.pop_back();
        for (const int feeder : feeders[row]) {
            if (std::exchange(rows[feeder].is_past_infecting, false)) {
                carriers.push_back(feeder);
            }
        }
    }
}

std::vector<int> rates_to_watch(const Program& program, const std::vector<Table>& tables)
{
    std::vector<Sign> signs;
    signs.reserve(program.nodes.size());
    for (const Program::Node& node : program.nodes) {
        signs.push_back(sign_of(node, signs, tables));
    }
    std::set<int> nodes;
    for (const Program::Flow& flow : program.flows) {
        const Sign sign = signs[flow.node];
        if (needs_positive_rate(flow.ends.kind) && sign.turns_with_time && !sign.turns_with_state) {
            nodes.insert(flow.node);
        }
    }
    return {nodes.begin(), nodes.end()};
}

std::vector<int> parameters_of(const Program& program, int node)
{
    std::vector<bool> is_used(node + 1);
    is_used[node] = true;
    std::set<int> parameters;
    for (int position = node; position >= 0; --position) {
        const Program::Node& user = program.nodes[position];
        if (is_used[position] && user.operation == Operation::parameter) {
            parameters.insert(user.operands[0]);
        }
        for (int index = 0; is_used[position] && index < inputs_of(user); ++index) {
            is_used[user.operands[index]] = true;
        }
    }
    return {parameters.begin(), parameters.end()};
}

} // namespace epiflux
