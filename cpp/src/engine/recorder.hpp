#pragma once

#include "engine/stepper.hpp"

#include <algorithm>
#include <vector>

EPIFLUX_BEGIN_KERNEL

/// Turns states and steps into the channels of the result.
template <class Lanes>
class alignas(64) Recorder {
public:
    using Number = typename Lanes::Number;

    Recorder(const Frame<Lanes>& frame, const Outputs& outputs)
        : frame_(frame), outputs_(outputs), size_(frame.blocks() * count(outputs.channels())),
          columns_(Index{frame.groups()} * count(outputs.channels())),
          curves_(Lanes::across_members ? size_ : 0), values_(size_)
    {}

    /// Lists, for each channel and block, the positions in the stepper's vectors that add up to it.
    /// `slack` is how far below zero the solver's errors reach.
    void plan(const LiveRows& live, Index first_integral, Pack slack)
    {
        slack_ = slack;
        sums_.clear();
        sums_.reserve(size_);
        positions_.clear();
        positions_.reserve(size_);
        Index integral = first_integral;
        int column = 0;
        for (const Channel& channel : outputs_.channels()) {
            const bool is_state = channel.kind == Channel::Kind::state;
            for (int block = 0; block < frame_.blocks(); ++block) {
                const int first = count(positions_);
                if (is_state) {
                    for (const int row : channel.terms) {
                        if (live.is_live[row] != 0) {
                            positions_.push_back(block * frame_.rows() + row);
                        }
                    }
                } else {
                    positions_.push_back(integral + Index{block} * count(outputs_.integrals()));
                }
                const int groups =
                    std::min(Lanes::groups_per_block, frame_.groups() - block * Lanes::groups_per_block);
                sums_.push_back({first, count(positions_), column, groups, is_state});
                column += groups;
            }
            integral += is_state ? 0 : 1;
        }
    }

    /// Takes the values from a state.
    void take(const Number* state)
    {
        Number* value = values_.data();
        for (const Sum& sum : sums_) {
            Number total{};
            for (int term = sum.first; term < sum.end; ++term) {
                total += state[positions_[term]];
            }
            *value++ = clipped(total, sum);
        }
    }

    /// Finds the polynomials that follow the step just tried.
    template <const Tableau& Rule>
    void fit(const Stepper<Lanes>& stepper, Pack step)
    {
        const Vectors vectors = vectors_of(stepper);
        Curve* curve = curves_.data();
        for (const Sum& sum : sums_) {
            *curve++ = curve_of<Rule>(sum, vectors, step);
        }
    }

    /// Takes the values at a fraction of that step.
    void interpolate(Pack fraction)
    {
        const Curve* curve = curves_.data();
        Number* value = values_.data();
        for (const Sum& sum : sums_) {
            *value++ = clipped(curve++->at(fraction), sum);
        }
    }

    /// Writes a member's values for one output time.
    EPIFLUX_INLINE void write(int member, const Task& task, Index output) const
    {
        const Number* const values = values_.data();
        if constexpr (Lanes::across_members) {
            double* const out = task.values + output * columns_;
            for (Index column = 0, columns = columns_; column < columns; ++column) {
                out[column] = values[column][member];
            }
        } else {
            for (Index index = 0; index < size_; ++index) {
                store(values[index], sums_[index], task, task.values, output * columns_);
            }
        }
    }

    /// `fit`, `interpolate` and `write` in one, for a single run, whose polynomials can stay in registers.
    template <const Tableau& Rule>
    void write_within(const Stepper<Lanes>& stepper, Pack step, const Task& task, Index first_output,
                      const Pack* fractions, Index outputs) const
    {
        const Vectors vectors = vectors_of(stepper);
        double* const values = task.values;
        const Index columns = columns_;
        for (const Sum sum : sums_) {
            const Curve curve = sum.first == sum.end ? Curve{} : curve_of<Rule>(sum, vectors, step);
            for (Index index = 0; index < outputs; ++index) {
                store(clipped(curve.at(fractions[index]), sum), sum, task, values,
                      (first_output + index) * columns);
            }
        }
    }

private:
    static constexpr int last = Stepper<Lanes>::end_slope;

    /// One channel in one block.
    struct Sum {
        int first, end; ///< In `positions_`.
        int column, groups;
        bool is_state;
    };

    struct Curve {
        Number start, change, first, second, quartic;

        [[nodiscard]] EPIFLUX_INLINE Number at(Pack fraction) const
        {
            const Pack rest = 1 - fraction;
            return start + fraction * (change + rest * (first + fraction * (second + rest * quartic)));
        }
    };

    /// Copies of pointers, which the compiler need not load again after each store.
    struct Vectors {
        const Index* positions;
        const Number* before;
        const Number* after;
        const Number* slopes[last + 1];
    };

    [[nodiscard]] EPIFLUX_INLINE Vectors vectors_of(const Stepper<Lanes>& stepper) const
    {
        Vectors vectors{positions_.data(), stepper.state, stepper.next, {}};
#pragma GCC unroll 8
        for (int index = 0; index <= last; ++index) {
            vectors.slopes[index] = stepper.slopes[index];
        }
        return vectors;
    }

    template <const Tableau& Rule>
    static EPIFLUX_INLINE Curve curve_of(const Sum& sum, const Vectors& vectors, Pack step)
    {
        Number start{};
        Number end{};
        Number start_slope{};
        Number end_slope{};
        Number quartic{};
        for (Index term = sum.first; term < sum.end; ++term) {
            const Index position = vectors.positions[term];
            start += vectors.before[position];
            end += vectors.after[position];
            start_slope += vectors.slopes[0][position];
            end_slope += vectors.slopes[last][position];
            Number inner = -Number{};
#pragma GCC unroll 8
            for (int index = 1; index < last; ++index) {
                if (Rule.d[index] != 0) {
                    inner += Rule.d[index] * vectors.slopes[index][position];
                }
            }
            quartic += inner;
        }
        quartic += Rule.d[0] * start_slope + Rule.d[last] * end_slope;
        const Number change = end - start;
        const Number first = step * start_slope - change;
        return {start, change, first, change - step * end_slope - first, step * quartic};
    }

    /// A flow whose rate is negative runs backwards, and keeps its sign.
    [[nodiscard]] EPIFLUX_INLINE Number clipped(Number number, const Sum& sum) const
    {
        Pack& value = part_of(number, 0);
        value = sum.is_state ? max(value, Pack{}) : where(value < -slack_, value, max(value, Pack{}));
        return number;
    }

    static EPIFLUX_INLINE void store(Number number, const Sum& sum, const Task& task, double* values,
                                     Index offset)
    {
        store_first(sum.groups, part_of(number, 0), values + offset + sum.column);
        for (int part = 1; part < Lanes::parts && part <= count(task.directions); ++part) {
            store_first(sum.groups, part_of(number, part),
                        task.directions[part - 1].values + offset + sum.column);
        }
    }

    Pack slack_{};
    const Frame<Lanes>& frame_;
    const Outputs& outputs_;
    Index size_, columns_;
    std::vector<Sum> sums_;
    std::vector<Index> positions_;
    Buffer<Curve> curves_;
    Buffer<Number> values_; ///< [channel][block]
};

EPIFLUX_END_KERNEL
