#pragma once

#include "engine/control.hpp"
#include "engine/poller.hpp"
#include "engine/state.hpp"
#include "engine/steppers/stepper.hpp"

#include <algorithm>
#include <vector>

EPIFLUX_BEGIN_KERNEL

/// Writes each member's channels at its output times: from the state where a step ends there, and else from
/// the stepper's curves.
template <class Lanes>
class alignas(64) Recorder {
public:
    using Number = typename Lanes::Number;

    /// `slack` is how far below zero the solver's errors reach.
    Recorder(const System<Lanes>& system, const State<Lanes>& state, const std::vector<Channel>& channels,
             const Pack& slack)
        : system_(system), state_(state), channels_(channels), slack_(slack),
          size_(system.frame().blocks() * count(channels)),
          row_length_(Index{system.frame().groups()} * count(channels)), curves_(size_),
          values_(Lanes::across_members ? size_ : 0)
    {
        const int groups = system.frame().groups();
        columns_.reserve(size_);
        for (int channel = 0; channel < count(channels); ++channel) {
            for (int group = 0; group < groups; group += Lanes::groups_per_block) {
                columns_.push_back({channel * groups + group,
                                    std::min(Lanes::groups_per_block, groups - group),
                                    channels[channel].kind == Channel::Kind::state});
            }
        }
        sums_.sums.reserve(size_);
        sums_.others.reserve(system.size());
    }

    /// Lists, for each channel and block, the live positions in a vector that add up to it.
    void follow_live_rows()
    {
        sums_.sums.clear();
        sums_.others.clear();
        Index account = system_.first_account();
        for (const Channel& channel : channels_) {
            const bool is_state = channel.kind == Channel::Kind::state;
            for (Index block = 0; block < system_.frame().blocks(); ++block) {
                const Index first =
                    is_state ? list_rows(channel, block) : account + block * system_.accounts().size;
                sums_.sums.push_back({static_cast<int>(first), count(sums_.others)});
            }
            account += is_state ? 0 : 1;
        }
    }

    void load(int member, const Task& task)
    {
        members_[member] = {&task, task.times->data(), task.times->data() + task.times->size(), 0};
        Lanes::set(next_time_, member, task.times->front());
    }

    /// The members whose next output lies before a time, by more than rounding.
    [[nodiscard]] EPIFLUX_INLINE MemberSet due_before(Pack time) const
    {
        return Lanes::members_where(just_after(next_time_) < time);
    }

    /// Those whose next lies no later than a time.
    [[nodiscard]] EPIFLUX_INLINE MemberSet due_at(Pack time) const
    {
        return Lanes::members_where(next_time_ <= just_after(time));
    }

    /// Writes all that is `due_before` the end of the step that some members have just taken.
    void write_within(MemberSet members, const Stepper<Lanes>& stepper, const Pack& end, const Pack& step,
                      Poller& poller)
    {
        stepper.interpolate(sums_, step, curves_.data());
        const Pack start = end - step;
        const Pack rate = 1 / step;
        // In each round every member takes its own next output time.
        for (; members.any(); members = members & due_before(end)) {
            write(members, OnCurves{curves_.data(), (next_time_ - start) * rate});
            poller.spend(size_ * Lanes::parts);
        }
    }

    /// Writes all that is `due_at` the present time of some members.
    void write_present(MemberSet members, const Pack& time)
    {
        for (members = members & due_at(time); members.any(); members = members & due_at(time)) {
            write(members, InState{state_.now(), sums_.sums.data(), sums_.others.data()});
        }
    }

private:
    /// Where one channel of one block goes in a row of the output.
    struct Columns {
        int first, groups;
        bool is_state;
    };

    struct Member {
        const Task* task;
        const double* next_time;
        const double* end_of_times;
        Index next_row; ///< Where it begins among the task's values.
    };

    // The two sources of values. Each is asked for all the sums, in their order.

    struct OnCurves {
        const Curve<Number>* curve;
        Pack fraction;

        EPIFLUX_INLINE Number next() { return curve++->at(fraction); }
    };

    struct InState {
        const Number* state;
        const Sum* sum;
        const int* others;
        int other = 0;

        EPIFLUX_INLINE Number next()
        {
            const Sum own = *sum++;
            Number value = state[own.first];
            for (; other < own.others_end; ++other) {
                value += state[others[other]];
            }
            return value;
        }
    };

    /// Gives the position of a channel's first live row in a block, and lists the others.
    Index list_rows(const Channel& channel, Index block)
    {
        Index first = system_.zero();
        for (const int row : channel.terms) {
            const Index position = block * system_.frame().rows() + row;
            if (state_.live().is_live[row] != 0 && first == system_.zero()) {
                first = position;
            } else if (state_.live().is_live[row] != 0) {
                sums_.others.push_back(static_cast<int>(position));
            }
        }
        return first;
    }

    template <class Source>
    EPIFLUX_INLINE void write(MemberSet members, Source source)
    {
        const Pack slack = slack_;
        if constexpr (Lanes::across_members) {
            Pack* const values = values_.data();
            Pack* value = values;
            for (const Columns& columns : columns_) {
                *value++ = clipped(source.next(), columns, slack);
            }
            for (const int member : members) {
                double* const row = members_[member].task->values + members_[member].next_row;
                for (Index column = 0, length = row_length_; column < length; ++column) {
                    row[column] = values[column][member];
                }
                move_on(member);
            }
        } else {
            const Task& task = *members_[0].task;
            const Index row = members_[0].next_row;
            double* const values = task.values;
            for (const Columns columns : columns_) {
                Number value = source.next();
                store_first(columns.groups, clipped(value_of(value), columns, slack),
                            values + row + columns.first);
                for (int part = 1; part < Lanes::parts && part <= count(task.directions); ++part) {
                    store_first(columns.groups, part_of(value, part),
                                task.directions[part - 1].values + row + columns.first);
                }
            }
            move_on(0);
        }
    }

    EPIFLUX_INLINE void move_on(int member)
    {
        Member& own = members_[member];
        own.next_row += row_length_;
        ++own.next_time;
        Lanes::set(next_time_, member, own.next_time == own.end_of_times ? infinity : *own.next_time);
    }

    /// A flow whose rate is negative runs backwards, and keeps its sign.
    [[nodiscard]] static EPIFLUX_INLINE Pack clipped(Pack value, const Columns& columns, Pack slack)
    {
        return columns.is_state ? max(value, Pack{}) : where(value < -slack, value, max(value, Pack{}));
    }

    Pack next_time_{};
    const System<Lanes>& system_;
    const State<Lanes>& state_;
    const std::vector<Channel>& channels_;
    const Pack& slack_;
    Index size_, row_length_;
    // All by channel and block.
    Sums sums_;
    std::vector<Columns> columns_;
    Buffer<Curve<Number>> curves_;
    Buffer<Pack> values_;
    Member members_[Lanes::members]{};
};

EPIFLUX_END_KERNEL
