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
        std::vector<std::pair<int, int>> states; ///< (register, row)
        std::vector<Instruction> once, always;
        std::vector<int> operand_lists;
        std::vector<std::pair<int, int>> kinks; ///< Registers at whose crossing a rate has one.
        std::vector<int> watched_rates; ///< Registers of the rates that time may turn negative.
        std::vector<std::vector<int>> gathers;
        std::vector<Program::Flow> flows;
        /// The same flows in two parts.
        std::vector<Program::Flow> varying_flows;
        std::vector<RowFlow> steady_flows;
        std::vector<int> steady_nodes;
    };

    ProgramModel(Description given, Program program);

    /// Without derivatives, `hold` does nothing and is left out.
    [[nodiscard]] const Code& code(bool differentiates) const { return differentiates ? code_ : plain_code_; }

    [[nodiscard]] std::vector<int> parameters_of_flow(int row_flow) const override;
    [[nodiscard]] std::vector<int> target_groups(int row_flow) const override;

private:
    void check_program(const Program& program) const;
    void check_node(const Program& program, int position) const;

    Program program_;
    Code code_, plain_code_;
};

} // namespace epiflux
