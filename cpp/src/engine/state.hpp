#pragma once

#include "engine/live_rows.hpp"
#include "engine/system.hpp"

#include <utility>
#include <vector>

EPIFLUX_BEGIN_KERNEL

/// The sum of a vector's values at some positions.
template <class Number>
EPIFLUX_INLINE Pack sum_of_rows(const Number* vector, const int* position, const int* end)
{
    Pack sum{};
    for (; position != end; ++position) {
        sum += value_of(vector[*position]);
    }
    return sum;
}

/// The people of a batch, and its integrals so far, in vectors as `System` lays them out.
template <class Lanes>
class State {
public:
    using Number = typename Lanes::Number;

    explicit State(const System<Lanes>& system)
        : system_(system), model_(system.model()),
          live_(model_, system.frame().blocks(), !system.accounts().rows.empty()), first_(system.size()),
          second_(system.size()), now_(first_.data()), other_(second_.data())
    {}

    [[nodiscard]] EPIFLUX_INLINE Number* now() const { return now_; }
    /// During an attempt at a step, where that leads. Once the step is accepted, where it came from.
    [[nodiscard]] EPIFLUX_INLINE Number* other() const { return other_; }
    [[nodiscard]] EPIFLUX_INLINE const LiveRows& live() const { return live_; }

    [[nodiscard]] Number* rows(Index block) const { return now_ + block * model_.rows(); }
    [[nodiscard]] Number* integrals(Index block) const
    {
        return now_ + system_.first_account() + block * system_.accounts().size;
    }

    /// Takes a member's values. True if that makes more rows live.
    bool load(int member, const Task& task)
    {
        const int groups = model_.groups();
        const int integral_count = system_.accounts().integrals;
        Progress& progress = *task.progress;
        if (progress.has_begun && count(progress.integrals) != integral_count * groups) {
            throw InputError("a run cannot change the flows that it records once it is under way");
        }
        progress.integrals.resize(static_cast<std::size_t>(integral_count) * groups);
        Lanes::load_all(now_, model_.rows(), member, 0, progress.state.data(), groups);
        for (Index block = 0; block < system_.frame().blocks(); ++block) {
            for (Index integral = 0; integral < integral_count; ++integral) {
                Lanes::load(part_of(integrals(block)[integral], 0), block, member,
                            &progress.integrals[integral * groups], groups);
            }
        }
        bool has_grown = live_.admit(progress.state);
        for (int index = 0; index < count(task.directions); ++index) {
            const std::vector<double>& slopes = task.directions[index].state;
            Lanes::load_all(now_, model_.rows(), member, 1 + index, slopes.data(), groups);
            has_grown = live_.admit(slopes) || has_grown;
        }
        return has_grown;
    }

    void store(int member, Progress& progress) const
    {
        const int groups = model_.groups();
        Lanes::store_all(now_, model_.rows(), member, 0, progress.state.data(), groups);
        for (int index = 0; index < count(progress.integrals); ++index) {
            progress.integrals[index] =
                Lanes::get(integrals(0), system_.accounts().size, index / groups, index % groups, member);
        }
    }

    /// A member's part of the state in any vector, as [row][group].
    [[nodiscard]] std::vector<double> plain(Number* vector, int member) const
    {
        std::vector<double> values(static_cast<std::size_t>(model_.rows()) * model_.groups());
        Lanes::store_all(vector, model_.rows(), member, 0, values.data(), model_.groups());
        return values;
    }

    /// Goes where the last attempt led, except for some members.
    EPIFLUX_INLINE void accept(MemberSet staying)
    {
        std::swap(now_, other_);
        if (Lanes::across_members && staying.any()) {
            take_back(Lanes::mask_of(staying));
        }
    }

private:
    void take_back(Mask members)
    {
        Number* const now = now_;
        const Number* const before = other_;
        for (const int position : live_.positions) {
            now[position] = where(members, before[position], now[position]);
        }
        for (Index position = system_.first_account(), end = system_.zero(); position < end; ++position) {
            now[position] = where(members, before[position], now[position]);
        }
    }

    const System<Lanes>& system_;
    const Model& model_;
    LiveRows live_;
    Buffer<Number> first_, second_;
    Number* now_;
    Number* other_;
};

EPIFLUX_END_KERNEL
