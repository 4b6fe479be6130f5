#pragma once

#include "models/compiled.hpp"

#include <epiflux/models/program.hpp>

namespace epiflux {

class ProgramModel final : public CompiledModel<ProgramModel> {
public:
    /// An operation on registers, each of which holds one node's value in every group.
    struct Instruction {
        Operation operation;
        int target;
        int first = 0,
            second = 0; ///< Registers, or a position; for `sum` and `rise`, a range of `operand_lists`.
        double constant = 0;
    };

    /// The program, split by when each node must be worked out.
    struct Code {
        int registers = 0;
        std::vector<Instruction> once, always;
        std::vector<int> operand_lists;
        std::vector<std::vector<int>> gathers;
        std::vector<Program::Flow> flows;
    };

    ProgramModel(Description description, Program program);

    [[nodiscard]] const Code& code() const { return code_; }

private:
    void check_node(const Program::Node& node, int position) const;

    Code code_;
};

} // namespace epiflux
