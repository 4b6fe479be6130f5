#pragma once

#include "engine/stepper.hpp"

#include <cstring>
#include <vector>

EPIFLUX_BEGIN_KERNEL

/// Turns states and steps into the channels of the result.
template <class Lanes>
class Recorder {
public:
    using Number = typename Lanes::Number;

    Recorder(const Frame<Lanes>& frame, const Outputs& outputs)
        : frame_(frame), outputs_(outputs), size_(frame.blocks() * count(outputs.channels())), curves_(size_),
          values_(size_), offsets_(size_ + 1)
    {
        for (Index slot = 0; slot <= size_; ++slot) {
            offsets_[slot] =
                slot / frame.blocks() * frame.groups() + slot % frame.blocks() * Lanes::groups_per_block;
        }
    }

    /// Lists, for each channel and block, the positions in the stepper's vectors that add up to it.
    void plan(const LiveRows& live, Index first_integral)
    {
        sums_.clear();
        sums_.reserve(size_);
        positions_.clear();
        positions_.reserve(size_);
        values_.clear();
        const Index integrals = count(outputs_.integrals());
        Index integral = first_integral;
        int slot = 0;
        for (const Channel& channel : outputs_.channels()) {
            const bool is_state = channel.kind == Channel::Kind::state;
            for (Index block = 0; block < frame_.blocks(); ++block, ++slot) {
                const int first = count(positions_);
                if (is_state) {
                    for (const int row : channel.terms) {
                        if (live.is_live[row] != 0) {
                            positions_.push_back(block * frame_.rows() + row);
                        }
                    }
                } else {
                    positions_.push_back(integral + block * integrals);
                }
                if (count(positions_) > first) {
                    sums_.push_back({slot, first, count(positions_), is_state});
                }
            }
            integral += is_state ? 0 : 1;
        }
    }

    /// Takes the values from a state. `slack` is how far below zero the solver's errors reach.
    void take(const Number* state, Pack slack)
    {
        for (const Sum& sum : sums_) {
            values_[sum.slot] = clipped(add_up(sum, state), sum, slack);
        }
    }

    /// Finds the polynomials that follow the step just tried.
    template <const Tableau& Rule>
    void fit(const Stepper<Lanes>& stepper, Pack step)
    {
        constexpr int last = Stepper<Lanes>::end_slope;
        const Number* const before = stepper.state;
        const Number* const after = stepper.next;
        const Number* slopes[last + 1];
        std::copy_n(stepper.slopes, last + 1, slopes);
        const Index* position = positions_.data();
        Curve* curve = curves_.data();
        for (const Sum& sum : sums_) {
            Number start{};
            Number end{};
            Number start_slope{};
            Number end_slope{};
            Number quartic{};
            for (const Index* const stop = position + (sum.end - sum.first); position != stop; ++position) {
                start += before[*position];
                end += after[*position];
                start_slope += slopes[0][*position];
                end_slope += slopes[last][*position];
                Number inner = -Number{};
#pragma GCC unroll 8
                for (int index = 1; index < last; ++index) {
                    if (Rule.d[index] != 0) {
                        inner += Rule.d[index] * slopes[index][*position];
                    }
                }
                quartic += inner;
            }
            quartic += Rule.d[0] * start_slope + Rule.d[last] * end_slope;
            const Number change = end - start;
            const Number first = step * start_slope - change;
            *curve++ = {start, change, first, change - step * end_slope - first, step * quartic};
        }
    }

    /// Takes the values at a fraction of that step.
    void interpolate(Pack fraction, Pack slack)
    {
        const Pack rest = 1 - fraction;
        const Curve* curve = curves_.data();
        Number* const values = values_.data();
        for (const Sum& sum : sums_) {
            const Number bend = curve->first + fraction * (curve->second + rest * curve->quartic);
            values[sum.slot] = clipped(curve->start + fraction * (curve->change + rest * bend), sum, slack);
            ++curve;
        }
    }

    /// Writes a member's values for one output time.
    EPIFLUX_INLINE void write(int member, const Task& task, Index time) const
    {
        const Index columns = static_cast<Index>(frame_.groups()) * count(outputs_.channels());
        const Index room = (count(outputs_.times()) - time) * columns;
        write(member, 0, task.values + time * columns, room - columns >= width);
        if constexpr (Lanes::parts > 1) {
            for (int index = 0; index < count(task.directions); ++index) {
                write(member, 1 + index, task.directions[index].values + time * columns,
                      room - columns >= width);
            }
        }
    }

private:
    struct Sum {
        int slot, first, end;
        bool is_state;
    };

    struct Curve {
        Number start, change, first, second, quartic;
    };

    EPIFLUX_INLINE Number add_up(const Sum& sum, const Number* vector) const
    {
        Number total = vector[positions_[sum.first]];
        for (int term = sum.first + 1; term < sum.end; ++term) {
            total += vector[positions_[term]];
        }
        return total;
    }

    /// A flow whose rate is negative runs backwards, and keeps its sign.
    static EPIFLUX_INLINE Number clipped(Number number, const Sum& sum, Pack slack)
    {
        Pack& value = part_of(number, 0);
        value = sum.is_state ? max(value, Pack{}) : where(value < -slack, value, max(value, Pack{}));
        return number;
    }

    /// With `may_overrun`, whole packs are stored; later values overwrite the spare lanes.
    EPIFLUX_INLINE void write(int member, int part, double* out, bool may_overrun) const
    {
        Number* value = values_.data();
        Number* const end = value + size_;
        if constexpr (Lanes::across_members) {
            for (; value != end; ++value) {
                *out++ = (*value)[member];
            }
        } else {
            const Index* offset = offsets_.data();
            for (; may_overrun && value != end; ++value, ++offset) {
                std::memcpy(out + *offset, &part_of(*value, part), sizeof(Pack));
            }
            for (; value != end; ++value, ++offset) {
                std::memcpy(out + *offset, &part_of(*value, part), (offset[1] - offset[0]) * sizeof(double));
            }
        }
    }

    const Frame<Lanes>& frame_;
    const Outputs& outputs_;
    Index size_;
    std::vector<Sum> sums_;
    std::vector<Index> positions_;
    Buffer<Curve> curves_;
    Buffer<Number> values_; ///< [channel][block]
    Buffer<Index> offsets_; ///< Where each of those goes among one time's output.
};

EPIFLUX_END_KERNEL
