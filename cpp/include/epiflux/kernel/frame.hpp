#pragma once

#include <epiflux/numeric/buffer.hpp>
#include <epiflux/numeric/functions.hpp>
#include <epiflux/numeric/lanes.hpp>

#include <algorithm>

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
                is_real_[block][lane] = Lanes::across_members || block * width + lane < groups_ ? 1 : 0;
            }
        }
    }

    [[nodiscard]] EPIFLUX_INLINE int groups() const { return groups_; }
    [[nodiscard]] EPIFLUX_INLINE Index blocks() const { return blocks_; }
    [[nodiscard]] EPIFLUX_INLINE Index rows() const { return rows_; }
    [[nodiscard]] EPIFLUX_INLINE Pack time() const { return time_; }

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

    [[nodiscard]] EPIFLUX_INLINE Number total(const Number& terms) const { return Lanes::total(terms); }

    /// Marks a group size or a capacity's effect, which reproduction numbers take as constant.
    [[nodiscard]] EPIFLUX_INLINE Number held(const Number& value) const
    {
        return Lanes::parts > 1 && is_holding_ ? constant<Number>(value_of(value)) : value;
    }

    /// met[i] = sum over j of C[i][j](t) shed[j]. Both are arrays over the blocks.
    EPIFLUX_INLINE void contact(const Number* shed, Number* met) const
    {
        if constexpr (Lanes::parts > 1) {
            dual_product(0, broadcast(1), shed, met);
        } else {
            for (Index block = 0; block < blocks_; ++block) {
                met[block] = product(0, block, shed);
            }
        }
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

    EPIFLUX_INLINE Number product(Index term, Index block, const Number* shed) const
    {
        const Number* row = &matrices_[(term * blocks_ + block) * groups_];
        Number even = row[0] * Lanes::of_group(shed, 0);
        Number odd{};
        Index group = 1;
        for (; group + 1 < groups_; group += 2) {
            odd += row[group] * Lanes::of_group(shed, group);
            even += row[group + 1] * Lanes::of_group(shed, group + 1);
        }
        if (group < groups_) {
            odd += row[group] * Lanes::of_group(shed, group);
        }
        return even + odd;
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
    void add_ramps(const Number* shed, Number* met) const
    {
        const Pack fraction = min(max((time_ - ramp_start_) * ramp_rate_, Pack{}), broadcast(1));
        for (int term = 1; term < terms_; ++term) {
            const Pack weight = term == 1 ? half_cosine(fraction) : 0.5 * sin_pi(0.5 - abs(fraction - 0.5));
            if constexpr (Lanes::parts > 1) {
                dual_product(term, weight, shed, met);
            } else {
                for (Index block = 0; block < blocks_; ++block) {
                    met[block] += weight * product(term, block, shed);
                }
            }
        }
    }

    Pack time_{}, ramp_start_{};
    double ramp_rate_ = 0;
    int terms_ = 1;
    bool is_holding_ = false, has_contact_slopes_ = false;
    int groups_;
    Index blocks_, rows_, parameter_count_;
    Buffer<Number> parameters_;
    Buffer<Number> matrices_; ///< [term][block][column]
    Buffer<Line> lines_;
    Buffer<Pack> is_real_;
};

EPIFLUX_END_KERNEL
