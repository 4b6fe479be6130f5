#include "models/program.hpp"
#include "rate_check.hpp"

#include <epiflux/equations.hpp>

#include <vector>

EPIFLUX_BEGIN_KERNEL

/// Interprets a program. Each instruction runs over all blocks, so its dispatch is shared among them.
template <class Lanes>
class ProgramEquations : public Equations<Lanes> {
public:
    using Number = typename Lanes::Number;
    using Instruction = ProgramModel::Instruction;

    ProgramEquations(const Model& model, const Frame<Lanes>& frame)
        : Equations<Lanes>(model, frame),
          code_(static_cast<const ProgramModel&>(model).code(Lanes::parts > 1)), blocks_(frame.blocks()),
          registers_(blocks_, code_.registers), steady_(code_.steady_flows, blocks_, frame.rows())
    {}

    [[nodiscard]] Index kinks() const
    {
        return blocks_ * count(code_.kinks) + (code_.watched_rates.empty() ? 0 : 1);
    }

    void prepare()
    {
        execute<0>(code_.once);
        for (Index block = 0; block < blocks_; ++block) {
            for (int link = 0; link < count(code_.steady_nodes); ++link) {
                steady_.rate(block, link) = registers_[code_.steady_nodes[link] * blocks_ + block];
            }
            steady_.prepare(block);
        }
    }

    template <class Flows>
    EPIFLUX_INLINE void evaluate(const Flows& flows)
    {
        const Index blocks = flows.blocks();
        for (Index block = 0; block < blocks; ++block) {
            Number* const values = &registers_[block];
            const Number* const state = flows.state(block);
            for (const auto& [target, row] : code_.states) {
                values[target * blocks] = state[row];
            }
        }
        if (blocks == 1) {
            execute<1>(code_.always);
        } else {
            execute<0>(code_.always);
        }

        Index kink = 0;
        for (const auto& [left, right] : code_.kinks) {
            for (Index block = 0; block < blocks; ++block) {
                flows.kink(kink++, value_of(registers_[left * blocks + block]) -
                                       value_of(registers_[right * blocks + block]));
            }
        }
        if (!code_.watched_rates.empty()) {
            flows.kink(kink, lowest_rate(blocks) + rounding_of_rates);
        }
        for (Index block = 0; block < blocks; ++block) {
            const Number* const values = &registers_[block];
            flows.begin(block, steady_);
            auto people = flows.resume(block);
            for (const Program::Flow& flow : code_.varying_flows) {
                // With the commonest kind spelled out, the compiler drops the tests for the others.
                if (flow.ends.kind == FlowKind::per_capita) {
                    people.apply({flow.ends.source, flow.ends.target, FlowKind::per_capita},
                                 values[flow.node * blocks]);
                } else {
                    people.apply(flow.ends, values[flow.node * blocks]);
                }
            }
            if constexpr (Flows::records) {
                // Flows are reported in the order in which the user gave them.
                for (const Program::Flow& flow : code_.flows) {
                    people.note(flow.ends, values[flow.node * blocks]);
                }
            }
        }
    }

private:
#define EPIFLUX_SET_EACH_BLOCK(value)                                                                        \
    for (Index block = 0; block < blocks; ++block) {                                                         \
        out[block] = (value);                                                                                \
    }                                                                                                        \
    break

    /// `Blocks` is their number where it is known at compile time, else 0.
    template <int Blocks>
    __attribute__((noinline)) void execute(const std::vector<Instruction>& instructions)
    {
        const Frame<Lanes>& frame = this->frame;
        const Index blocks = Blocks > 0 ? Blocks : blocks_;

        Number* const registers = registers_.data();
        for (const Instruction& instruction : instructions) {
            Number* const out = registers + instruction.target * blocks;
            const Index a = instruction.first * blocks;
            const Index b = instruction.second * blocks;
            switch (instruction.operation) {
            case Operation::constant: EPIFLUX_SET_EACH_BLOCK(constant<Number>(instruction.constant));
            case Operation::time: EPIFLUX_SET_EACH_BLOCK(constant<Number>(frame.time()));
            case Operation::parameter: EPIFLUX_SET_EACH_BLOCK(frame.parameter(block, instruction.first));
            case Operation::table:
                EPIFLUX_SET_EACH_BLOCK(constant<Number>(frame.table(block, instruction.first)));
            case Operation::state: break;
            case Operation::add: EPIFLUX_SET_EACH_BLOCK(registers[a + block] + registers[b + block]);
            case Operation::subtract: EPIFLUX_SET_EACH_BLOCK(registers[a + block] - registers[b + block]);
            case Operation::multiply: EPIFLUX_SET_EACH_BLOCK(registers[a + block] * registers[b + block]);
            case Operation::divide:
                EPIFLUX_SET_EACH_BLOCK(quotient(registers[a + block], registers[b + block]));
            case Operation::power: EPIFLUX_SET_EACH_BLOCK(pow(registers[a + block], registers[b + block]));
            case Operation::minimum:
                EPIFLUX_SET_EACH_BLOCK(
                    keep_nan(min(registers[a + block], registers[b + block]), registers[a + block]));
            case Operation::maximum:
                EPIFLUX_SET_EACH_BLOCK(
                    keep_nan(max(registers[a + block], registers[b + block]), registers[a + block]));
            case Operation::negate: EPIFLUX_SET_EACH_BLOCK(-registers[a + block]);
            case Operation::exp: EPIFLUX_SET_EACH_BLOCK(exp(registers[a + block]));
            case Operation::log: EPIFLUX_SET_EACH_BLOCK(log(registers[a + block]));
            case Operation::sqrt: EPIFLUX_SET_EACH_BLOCK(sqrt(registers[a + block]));
            case Operation::sin: EPIFLUX_SET_EACH_BLOCK(sin_turns(registers[a + block] * (0.5 / pi)));
            case Operation::cos: EPIFLUX_SET_EACH_BLOCK(cos_turns(registers[a + block] * (0.5 / pi)));
            case Operation::hold: EPIFLUX_SET_EACH_BLOCK(frame.held(registers[a + block]));
            case Operation::sum: EPIFLUX_SET_EACH_BLOCK(sum(instruction, registers + block, blocks));
            case Operation::rise: EPIFLUX_SET_EACH_BLOCK(rise(instruction, registers + block, blocks));
            case Operation::gather:
                EPIFLUX_SET_EACH_BLOCK(gather(registers + a, code_.gathers[instruction.second], block));
            case Operation::contact: frame.contact(registers + a, out, blocks); break;
            case Operation::total: {
                const Number all = total(registers + a, blocks);
                EPIFLUX_SET_EACH_BLOCK(all);
            }
            }
        }
    }

#undef EPIFLUX_SET_EACH_BLOCK

    [[nodiscard]] EPIFLUX_INLINE Pack lowest_rate(Index blocks) const
    {
        Pack lowest = broadcast(1);
        for (const int rate : code_.watched_rates) {
            for (Index block = 0; block < blocks; ++block) {
                lowest = min(value_of(registers_[rate * blocks + block]), lowest);
            }
        }
        return lowest;
    }

    static EPIFLUX_INLINE Number quotient(const Number& dividend, const Number& divisor)
    {
        return where((abs(value_of(dividend)) + abs(value_of(divisor))) == 0, Number{}, dividend / divisor);
    }

    /// `min` and `max` drop a NaN in their first argument, which would hide an undefined rate.
    static EPIFLUX_INLINE Number keep_nan(const Number& result, const Number& first)
    {
        return where(value_of(first) <= infinity, result, first);
    }

    EPIFLUX_INLINE Number sum(const Instruction& instruction, const Number* values, Index blocks) const
    {
        const int* const operands = code_.operand_lists.data();
        Number total = values[operands[instruction.first] * blocks];
        for (int index = instruction.first + 1; index < instruction.second; ++index) {
            total += values[operands[index] * blocks];
        }
        return total;
    }

    EPIFLUX_INLINE Number rise(const Instruction& instruction, const Number* values, Index blocks) const
    {
        const int* const operands = &code_.operand_lists[instruction.first];
        const Number& x = values[operands[0] * blocks];
        const Number& low = values[operands[1] * blocks];
        const Number& high = values[operands[2] * blocks];
        return keep_nan(keep_nan(keep_nan(Rise<Number>::between(low, high)(x), x), low), high);
    }

    EPIFLUX_INLINE Number total(const Number* values, Index blocks) const
    {
        Number terms = this->frame.term(0, values[0]);
        for (Index block = 1; block < blocks; ++block) {
            terms += this->frame.term(block, values[block]);
        }
        return this->frame.total(terms);
    }

    Number gather(Number* values, const std::vector<int>& sources, Index block) const
    {
        if constexpr (Lanes::across_members) {
            return sources[block] < 0 ? Number{} : values[sources[block]];
        } else {
            Number result{};
            for (int lane = 0; lane < width; ++lane) {
                const int source = sources[Lanes::group_at(block, lane, this->frame.groups())];
                for (int part = 0; source >= 0 && part < Lanes::parts; ++part) {
                    part_of(result, part)[lane] = Lanes::get(values, 1, 0, source, 0, part);
                }
            }
            return result;
        }
    }

    const ProgramModel::Code& code_;
    Index blocks_;
    Buffer<Number> registers_; ///< [node][block]
    SteadyFlows<Number> steady_;
};

EPIFLUX_END_KERNEL

EPIFLUX_COMPILE(ProgramModel, ProgramEquations);
