// Who meets whom. Between two breakpoints the contact matrix is the sum of up to three terms, M0 + u M1 + v
// M2, of which the later two are weighted by how far the ramps have got; see ContactCursor.
#pragma once

#include <epiflux/numeric/buffer.hpp>
#include <epiflux/numeric/functions.hpp>
#include <epiflux/numeric/lanes.hpp>

#include <algorithm>
#include <type_traits>

EPIFLUX_BEGIN_KERNEL

/// Each member's contact matrix, and its product with what the groups shed.
template <class Lanes>
class alignas(64) Mixing {
public:
    using Number = typename Lanes::Number;
    static constexpr int most_terms = 3;

    explicit Mixing(int groups)
        : groups_(groups), blocks_(Lanes::blocks(groups)), matrices_(most_terms * blocks_, groups)
    {}

    /// Sets one part of a term from entries that lie `stride` apart, row by row.
    void set_term(int member, int term, int part, const double* entries, Index stride = 1)
    {
        const Index groups = groups_;
        Number* numbers = &matrices_[term * blocks_ * groups];
        for (Index block = 0, blocks = blocks_; block < blocks; ++block) {
            for (Index column = 0; column < groups; ++column) {
                Lanes::load(part_of(*numbers++, part), block, member, entries + column * stride, groups,
                            groups * stride);
            }
        }
        has_slopes_ = has_slopes_ || part > 0;
    }

    /// Says how many of a member's terms count, and when the last of its ramps began and for how long.
    void set_ramp(int member, int terms, double start, double length)
    {
        // A neighbour's ramp makes this member's further terms count, so those must be zero.
        for (int term = terms; Lanes::across_members && term < terms_of_[member]; ++term) {
            const double zero = 0;
            set_term(member, term, 0, &zero, 0);
        }
        terms_of_[member] = terms;
        terms_ = *std::max_element(terms_of_, terms_of_ + Lanes::members);
        if (terms > 1) {
            Lanes::set(ramp_start_, member, start);
            ramp_rate_ = 1 / length;
        }
    }

    /// met[i] = sum over j of C[i][j](time) shed[j]. Both are arrays over the blocks.
    EPIFLUX_INLINE void apply(const Pack& time, const Number* shed, Number* met, Index blocks) const
    {
        if constexpr (std::is_same_v<Lanes, GroupLanes>) {
            if (blocks == 1) {
                *met = apply_in_register(time, *shed);
                return;
            }
        }
        multiply<true>(0, broadcast(1), shed, met, blocks);
        if (terms_ > 1) {
            add_ramps(time, shed, met);
        }
    }

private:
    /// A small model's speed is set by how long each evaluation waits for its own results, so this avoids
    /// memory.
    [[nodiscard]] EPIFLUX_INLINE Pack apply_in_register(const Pack& time, Pack shed) const
    {
        Pack met = product_in_register(0, shed);
        for (int term = 1; term < terms_; ++term) {
            met += ramp_weight(time, term) * product_in_register(term, shed);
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
                    add_product(sum, row[group], Lanes::of_group(shed, group), has_slopes_);
                }
                met[block] += weight * sum;
            }
        }
    }

    /// With p the angle of the last ramp, from 0 to pi: (1 - cos p) / 2 for term 1, and (sin p) / 2 for
    /// term 2.
    [[nodiscard]] EPIFLUX_INLINE Pack ramp_weight(const Pack& time, int term) const
    {
        const Pack fraction = min(max((time - ramp_start_) * ramp_rate_, Pack{}), broadcast(1));
        return term == 1 ? half_cosine(fraction) : 0.5 * sin_pi(0.5 - abs(fraction - 0.5));
    }

    void add_ramps(const Pack& time, const Number* shed, Number* met) const
    {
        for (int term = 1; term < terms_; ++term) {
            multiply<false>(term, ramp_weight(time, term), shed, met, blocks_);
        }
    }

    Pack ramp_start_{};
    double ramp_rate_ = 0;
    int terms_ = 1; ///< The most that any member has.
    int terms_of_[Lanes::members]{};
    bool has_slopes_ = false;
    int groups_;
    Index blocks_;
    Buffer<Number> matrices_; ///< [term][block][column]
};

EPIFLUX_END_KERNEL
