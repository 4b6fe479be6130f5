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
          row_length_(Index{system.frame().groups()} * count(channels)),
          curves_(Lanes::across_members ? size_ : 0), values_(Lanes::across_members ? size_ : 0)
    {
        const int groups = system.frame().groups();
        columns_.reserve(size_);
        for (int channel = 0; channel < count(channels); ++channel) {
            for (int group = 0; group < groups; group += Lanes::groups_per_block) {
                const int first = channel * groups + group;
                // Columns are written from left to right, so spare lanes may spill into those that follow.
                const bool may_spill = !stores_parts_quickly && first + width <= row_length_;
                columns_.push_back({first,
                                    may_spill ? width : std::min(Lanes::groups_per_block, groups - group),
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
        const Pack start = end - step;
        const Pack rate = 1 / step;
        if constexpr (Lanes::across_members) {
            stepper.interpolate(sums_, step, {curves_.data()});
            // In each round every member takes its own next output time.
            for (; members.any(); members = members & due_before(end)) {
                const Pack fraction = (next_time_ - start) * rate;
                for (Index index = 0, size = size_; index < size; ++index) {
                    values_[index] = columns_[index].clipped(curves_[index].at(fraction), slack_);
                }
                hand_out(members);
                poller.spend(size_);
            }
        } else {
            do {
                Pack fractions[most_rows_at_once];
                RowWriter<Lanes> writer = row_writer();
                writer.fractions = fractions;
                writer.rows = 0;
                do {
                    fractions[writer.rows++] = (next_time_ - start) * rate;
                    next_time_ = broadcast(move_on(members_[0]));
                } while (writer.rows < most_rows_at_once && due_before(end).any());
                stepper.interpolate(sums_, step, writer);
                poller.spend(writer.rows * size_ * Lanes::parts);
            } while (due_before(end).any());
        }
    }

    /// Writes all that is `due_at` the present time of some members.
    void write_present(MemberSet members, const Pack& time)
    {
        for (members = members & due_at(time); members.any(); members = members & due_at(time)) {
            if constexpr (Lanes::across_members) {
                add_up_state(Keeper<Pack>{values_.data()});
                for (Index index = 0, size = size_; index < size; ++index) {
                    values_[index] = columns_[index].clipped(values_[index], slack_);
                }
                hand_out(members);
            } else {
                add_up_state(row_writer());
                next_time_ = broadcast(move_on(members_[0]));
            }
        }
    }

private:
    static constexpr bool stores_parts_quickly = target == InstructionSet::avx512;
    /// So many rows of a single run are written from one pass over the stepper's vectors.
    static constexpr Index most_rows_at_once = 16;

    struct Member {
        const Task* task;
        const double* next_time;
        const double* end_of_times;
        Index next_row; ///< Where it begins among the task's values.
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

    template <class Taker>
    EPIFLUX_INLINE void add_up_state(Taker taker) const
    {
        const Number* const state = state_.now();
        const int* const others = sums_.others.data();
        int other = 0;
        for (const Sum sum : sums_.sums) {
            Number value = state[sum.first];
            for (; other < sum.others_end; ++other) {
                value += state[others[other]];
            }
            taker.take(value);
        }
    }

    [[nodiscard]] EPIFLUX_INLINE RowWriter<Lanes> row_writer() const
    {
        const Member& only = members_[0];
        return {slack_, columns_.data(), only.task, only.task->values, only.next_row, row_length_};
    }

    /// Copies some members' lanes of `values_` into their next rows.
    EPIFLUX_INLINE void hand_out(MemberSet members)
    {
        const Pack* const values = values_.data();
        const Index length = row_length_;
        // A pack that is written lane by lane in memory cannot be read until all earlier stores are done.
        Pack next_time = next_time_;
        for (const int member : members) {
            Member& own = members_[member];
            double* const row = own.task->values + own.next_row;
#pragma GCC unroll 2
            for (Index column = 0; column < length; ++column) {
                row[column] = values[column][member];
            }
            prepare_to_write(row + length, length);
            next_time = where(Lanes::mask_of(MemberSet::only(member)), broadcast(move_on(own)), next_time);
        }
        next_time_ = next_time;
    }

    /// Gives the time of the next row.
    EPIFLUX_INLINE double move_on(Member& member) const
    {
        member.next_row += row_length_;
        return ++member.next_time == member.end_of_times ? infinity : *member.next_time;
    }

    /// Fetches memory that will soon be written. With so many places being written in turns, the processor
    /// does not foresee it.
    static EPIFLUX_INLINE void prepare_to_write(const double* first, Index length)
    {
        constexpr Index cache_line = 8;
        for (Index offset = 0; offset < length; offset += cache_line) {
            __builtin_prefetch(first + offset + cache_line, 1);
        }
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
