// A model that is defined at run time: a flat list of operations, each of which has a value in every group.
#pragma once

#include <epiflux/model.hpp>

#include <memory>
#include <vector>

namespace epiflux {

enum class Operation {
    constant,
    time,
    parameter, ///< The one operand of these three is a position, not a node.
    table,
    state,
    add,
    subtract,
    multiply,
    divide, ///< 0/0 is 0.
    power,
    minimum,
    maximum,
    negate,
    exp,
    log,
    sqrt,
    sin,
    cos,
    contact,
    total,
    hold,
    rise,
    sum,
    gather ///< Of a node, by the map whose position is the second operand.
};

struct Program {
    struct Node {
        Operation operation;
        std::vector<int> operands; ///< Earlier nodes.
        double constant = 0;
    };

    struct Flow {
        RowFlow ends;
        int node;
    };

    std::vector<Node> nodes;
    std::vector<Flow> flows;
    std::vector<std::vector<int>> gathers; ///< For each group, the group to read from, or -1 for zero.
};

std::shared_ptr<const Model> make_program_model(Description description, Program program);

} // namespace epiflux
