#pragma once

#include <epiflux/numeric/buffer.hpp>
#include <epiflux/numeric/functions.hpp>
#include <epiflux/numeric/lanes.hpp>

#include <algorithm>
#include <type_traits>

EPIFLUX_BEGIN_KERNEL

/// All that equations depend on besides the state: time, parameters, contacts and tables.
template <class Lanes>
class alignas(64) Frame {
public:
    using Number = typename Lanes::Number;

    explicit Frame(const Model& model)
        : groups_(model.groups()), blocks_(Lanes::blocks(groups_)), rows_(model.rows()),
          parameter_count_(count(model.description().parameters)), parameters_(blocks_, parameter_count_),
          matrices_(3 * blocks_, groups_), lines_(blocks_, count(model.description().tables)),
          is_real_(blocks_)
    {
        for (Index block = 0; block < blocks_; ++block) {
            for (int lane = 0; lane < width; ++lane) {
                is_real_[block][lane] = groups_ == 1 || block * width + lane < groups_ ? 1 : 0;
            }
        }
    }

    [[nodiscard]] EPIFLUX_INLINE int groups() const { return groups_; }
    [[nodiscard]] EPIFLUX_INLINE Index blocks() const { return blocks_; }
    [[nodiscard]] EPIFLUX_INLINE Index rows() const { return rows_; }

    [[nodiscard]] EPIFLUX_INLINE Pack time() const
    {
        was_time_read_ = true;
        return time_;
    }

    [[nodiscard]] bool was_time_read() const { return was_time_read_; }

    [[nodiscard]] EPIFLUX_INLINE const Number& parameter(Index block, int index) const
    {
        return parameters_[block * parameter_count_ + index];
    }

    [[nodiscard]] EPIFLUX_INLINE Pack table(Index block, int index) const
    {
        const Line& line = lines_[index * blocks_ + block];
        return line.value + line.slope * (time_ - line.start);
    }

    /// A block's term of a sum over the groups. Add the terms up and pass them to `total`.
    [[nodiscard]] EPIFLUX_INLINE Number term(Index block, const Number& value) const
    {
        if constexpr (Lanes::across_members) {
            return value;
        } else {
            return value * is_real_[block];
        }
    }

    [[nodiscard]] EPIFLUX_INLINE Number total(const Number& terms) const
    {
        // A single group is in every lane already.
        if (!Lanes::across_members && __builtin_expect(groups_ == 1, 0)) {
            return terms;
        }
        return Lanes::total(terms);
    }

    /// Marks a group size or a capacity's effect, which reproduction numbers take as constant.
    [[nodiscard]] EPIFLUX_INLINE Number held(const Number& value) const
    {
        return Lanes::parts > 1 && is_holding_ ? constant<Number>(value_of(value)) : value;
    }

    /// met[i] = sum over j of C[i][j](t) shed[j]. Both are arrays over the blocks.
    EPIFLUX_INLINE void contact(const Number* shed, Number* met, Index blocks) const
    {
        if constexpr (std::is_same_v<Lanes, GroupLanes>) {
            if (blocks == 1) {
                *met = contact_in_register(*shed);
                return;
            }
        }
        multiply<true>(0, broadcast(1), shed, met, blocks);
        if (terms_ > 1) {
            add_ramps(shed, met);
        }
    }

private:
    template <class>
    friend class System;

    struct Line {
        Pack start, value, slope;
    };

    /// A small model's speed is set by how long each evaluation waits for its own results, so this avoids
    /// memory.
    [[nodiscard]] EPIFLUX_INLINE Pack contact_in_register(Pack shed) const
    {
        Pack met = product_in_register(0, shed);
        for (int term = 1; term < terms_; ++term) {
            met += ramp_weight(term) * product_in_register(term, shed);
        }
        return met;
    }

    [[nodiscard]] EPIFLUX_INLINE Pack product_in_register(Index term, Pack shed) const
    {
        const Pack* const columns = &matrices_[term * groups_];
        if (groups_ == 1) {
            return columns[0] * shed;
        }
        Pack sums[2]{columns[0] * shed[0], -Pack{}};
#pragma GCC unroll 8
        for (int group = 1; group < width; ++group) {
            if (group == groups_) {
                break;
            }
            sums[group % 2] += columns[group] * shed[group];
        }
        return sums[0] + sums[1];
    }

    /// Sets `met` to the first term times `shed`, or adds a later term, weighted.
    template <bool IsFirst>
    EPIFLUX_INLINE void multiply(Index term, Pack weight, const Number* shed, Number* met, Index blocks) const
    {
        if constexpr (Lanes::parts > 1) {
            dual_product(term, weight, shed, met);
        } else {
            const Pack* const matrix = &matrices_[term * blocks * groups_];
            Index block = 0;
            for (; block + 3 <= blocks; block += 3) {
                multiply_rows<IsFirst, 3>(matrix + block * groups_, weight, shed, met + block);
            }
            if (blocks - block == 2) {
                multiply_rows<IsFirst, 2>(matrix + block * groups_, weight, shed, met + block);
            } else if (blocks - block == 1) {
                multiply_rows<IsFirst, 1>(matrix + block * groups_, weight, shed, met + block);
            }
        }
    }

    /// A few blocks at once share the loads of `shed`.
    template <bool IsFirst, int Count>
    EPIFLUX_INLINE void multiply_rows(const Pack* rows, Pack weight, const Pack* shed, Pack* met) const
    {
        const Index groups = groups_;
        Pack even[Count]{};
        Pack odd[Count]{};
        Index group = groups % 2;
        for (int row = 0; group == 1 && row < Count; ++row) {
            even[row] = rows[row * groups] * Lanes::of_group(shed, 0);
        }
        for (; group < groups; group += 2) {
            const Pack first = in_register(Lanes::of_group(shed, group));
            const Pack second = in_register(Lanes::of_group(shed, group + 1));
            for (int row = 0; row < Count; ++row) {
                odd[row] += rows[row * groups + group] * first;
                even[row] += rows[row * groups + group + 1] * second;
            }
        }
        for (int row = 0; row < Count; ++row) {
            met[row] = IsFirst ? even[row] + odd[row] : met[row] + weight * (even[row] + odd[row]);
        }
    }

    /// Leaves out the blocks that shed nothing, which at a disease-free state are nearly all.
    void dual_product(Index term, Pack weight, const Dual* shed, Dual* met) const
    {
        for (Index block = 0; term == 0 && block < blocks_; ++block) {
            met[block] = Dual{};
        }
        for (Index source = 0; source < blocks_; ++source) {
            if (is_zero(shed[source])) {
                continue;
            }
            const Index end = std::min<Index>(groups_, (source + 1) * width);
            for (Index block = 0; block < blocks_; ++block) {
                const Dual* row = &matrices_[(term * blocks_ + block) * groups_];
                Dual sum{};
                for (Index group = source * width; group < end; ++group) {
                    add_product(sum, row[group], Lanes::of_group(shed, group), has_contact_slopes_);
                }
                met[block] += weight * sum;
            }
        }
    }

    /// Any number of overlapping ramps come to two more matrices; see ContactCursor.
    [[nodiscard]] EPIFLUX_INLINE Pack ramp_weight(int term) const
    {
        const Pack fraction = min(max((time_ - ramp_start_) * ramp_rate_, Pack{}), broadcast(1));
        return term == 1 ? half_cosine(fraction) : 0.5 * sin_pi(0.5 - abs(fraction - 0.5));
    }

    void add_ramps(const Number* shed, Number* met) const
    {
        for (int term = 1; term < terms_; ++term) {
            multiply<false>(term, ramp_weight(term), shed, met, blocks_);
        }
    }

    Pack time_{}, ramp_start_{};
    double ramp_rate_ = 0;
    int terms_ = 1;
    bool is_holding_ = false, has_contact_slopes_ = false;
    mutable bool was_time_read_ = false;
    int groups_;
    Index blocks_, rows_, parameter_count_;
    Buffer<Number> parameters_;
    Buffer<Number> matrices_; ///< [term][block][column]
    Buffer<Line> lines_;
    Buffer<Pack> is_real_;
};

EPIFLUX_END_KERNEL
