#pragma once

#include "engine/schedule/timeline.hpp"
#include "engine/state.hpp"

EPIFLUX_BEGIN_KERNEL

/// A model's moves: people who go between rows all at once on a whole day, and never more than are there.
template <class Lanes>
class Doses final : public Timeline<Lanes> {
public:
    using Number = typename Lanes::Number;

    Doses(const System<Lanes>& system, State<Lanes>& state)
        : Timeline<Lanes>(true), system_(system), state_(state), model_(system.model()),
          moves_(count(model_.description().moves)), wanted_(system.frame().blocks(), moves_),
          unused_(system.frame().blocks(), moves_)
    {}

    ~Doses() override {}

    void load(int member, const Task& task) override
    {
        Lanes::load_all(unused_.data(), moves_, member, 0, task.progress->unused_doses.data(),
                        model_.groups());
        // A run that is under way has had the present day's doses.
        this->due[member] = task.progress->has_begun ? next_after(task.progress->time, task) : -infinity;
    }

    void resume(int member, const Task& task, bool /*has_new_parameters*/) override { load(member, task); }

    void store(int member, Progress& progress) const override
    {
        Lanes::store_all(unused_.data(), moves_, member, 0, progress.unused_doses.data(), model_.groups());
    }

    void serve(int member, double time, const Task& task) override
    {
        const double day = std::floor(just_after(time));
        const Index blocks = system_.frame().blocks();
        for (int move = 0; move < moves_ && time <= just_after(day); ++move) {
            const double* people = model_.moved(move, day, parameters_of(task));
            for (Index block = 0; people != nullptr && block < blocks; ++block) {
                Lanes::load(wanted_[block * moves_ + move], block, member, people, model_.groups());
            }
        }
        this->due[member] = next_after(time, task);
    }

    void complete() override
    {
        const Frame<Lanes>& frame = system_.frame();
        const int scale = model_.description().move_scale;
        for (Index block = 0; block < frame.blocks(); ++block) {
            Number* const rows = state_.rows(block);
            for (int move = 0; move < moves_; ++move) {
                const RowFlow& ends = model_.description().moves[move];
                Pack& people = wanted_[block * moves_ + move];
                const Number wanted =
                    scale < 0 ? constant<Number>(people) : people * frame.parameter(block, scale);
                const Number moved = min(max(rows[ends.source], Number{}), wanted);
                people = Pack{};
                rows[ends.source] -= moved;
                rows[ends.target] += moved;
                unused_[block * moves_ + move] += wanted - moved;
                for (const int account : system_.accounts().of_move[move]) {
                    state_.integrals(block)[account] += moved;
                }
            }
        }
    }

private:
    [[nodiscard]] Values<double> parameters_of(const Task& task) const
    {
        return {task.progress->parameters.data(), model_.groups()};
    }

    [[nodiscard]] double next_after(double time, const Task& task) const
    {
        const double now = just_after(time);
        return std::max(model_.next_move(now, parameters_of(task)), just_after(now));
    }

    const System<Lanes>& system_;
    State<Lanes>& state_;
    const Model& model_;
    int moves_;
    Buffer<Pack> wanted_; ///< [block][move], and zero for the members that are not being served.
    Buffer<Number> unused_;
};

EPIFLUX_END_KERNEL
