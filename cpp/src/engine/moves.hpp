#pragma once

#include "engine/stepper.hpp"

#include <utility>
#include <vector>

EPIFLUX_BEGIN_KERNEL

/// Moves people between rows all at once, as daily doses do, and never more than are there.
template <class Lanes>
class Moves {
public:
    using Number = typename Lanes::Number;

    Moves(const System<Lanes>& system, const Model& model, const Outputs& outputs)
        : system_(system), model_(model), count_(count(model.description().moves)),
          integrals_(count(outputs.integrals())), wanted_(system.frame().blocks(), count_),
          unused_(system.frame().blocks(), count_), channels_(count_)
    {
        for (int integral = 0; count_ > 0 && integral < integrals_; ++integral) {
            const Channel& channel = outputs.channels()[outputs.integrals()[integral]];
            for (const int term : channel.terms) {
                if (channel.kind == Channel::Kind::flow && term >= model.continuous_flows()) {
                    channels_[term - model.continuous_flows()].push_back(integral);
                }
            }
        }
    }

    void load(int member, const Progress& progress)
    {
        Lanes::load_all(unused_.data(), count_, member, 0, progress.unused_doses.data(), model_.groups());
    }

    void store(int member, Progress& progress) const
    {
        Lanes::store_all(unused_.data(), count_, member, 0, progress.unused_doses.data(), model_.groups());
    }

    /// Notes what a member is due at a time, if that is a whole one.
    void request(int member, double time)
    {
        const double day = std::floor(just_after(time));
        for (int move = 0; move < count_ && time <= just_after(day); ++move) {
            const double* people = model_.moved(move, day, system_.parameters(member));
            for (Index block = 0; people != nullptr && block < system_.frame().blocks(); ++block) {
                Lanes::load(wanted_[block * count_ + move], block, member, people, model_.groups());
                is_due_ = true;
            }
        }
    }

    void apply(Stepper<Lanes>& stepper)
    {
        if (!std::exchange(is_due_, false)) {
            return;
        }
        const Frame<Lanes>& frame = system_.frame();
        const int scale = model_.description().move_scale;
        for (Index block = 0; block < frame.blocks(); ++block) {
            Number* state = stepper.state + block * frame.rows();
            for (int move = 0; move < count_; ++move) {
                const RowFlow& ends = model_.description().moves[move];
                Pack& people = wanted_[block * count_ + move];
                const Number wanted =
                    scale < 0 ? constant<Number>(people) : people * frame.parameter(block, scale);
                const Number moved = min(max(state[ends.source], Number{}), wanted);
                people = Pack{};
                state[ends.source] -= moved;
                state[ends.target] += moved;
                unused_[block * count_ + move] += wanted - moved;
                for (const int integral : channels_[move]) {
                    stepper.integrals()[block * integrals_ + integral] += moved;
                }
            }
        }
    }

private:
    const System<Lanes>& system_;
    const Model& model_;
    int count_, integrals_;
    bool is_due_ = false;
    Buffer<Pack> wanted_;
    Buffer<Number> unused_;
    std::vector<std::vector<int>> channels_; ///< The integrals that count each move.
};

EPIFLUX_END_KERNEL
