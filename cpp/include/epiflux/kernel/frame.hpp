#pragma once

#include <epiflux/kernel/mixing.hpp>
#include <epiflux/numeric/buffer.hpp>
#include <epiflux/numeric/functions.hpp>
#include <epiflux/numeric/lanes.hpp>

EPIFLUX_BEGIN_KERNEL

/// All that equations depend on besides the state: time, parameters, contacts and tables.
template <class Lanes>
class alignas(64) Frame {
public:
    using Number = typename Lanes::Number;

    explicit Frame(const Model& model)
        : mixing_(model.groups()), groups_(model.groups()), blocks_(Lanes::blocks(groups_)),
          rows_(model.rows()), parameter_count_(count(model.description().parameters)),
          parameters_(blocks_, parameter_count_), lines_(blocks_, count(model.description().tables)),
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
        mixing_.apply(time_, shed, met, blocks);
    }

    // The rest is for the engine. Equations are given a constant frame.

    EPIFLUX_INLINE void set_time(Pack time) { time_ = time; }
    void set_holding(bool is_holding) { is_holding_ = is_holding; }
    [[nodiscard]] Mixing<Lanes>& mixing() { return mixing_; }

    /// Sets one part of a member's parameters, from [parameter][group].
    void set_parameters(int member, int part, const double* values)
    {
        Lanes::load_all(parameters_.data(), parameter_count_, member, part, values, groups_);
    }

    /// Makes a member follow one straight piece of a table.
    void set_table(int member, int index, const Table& table, const Table::Piece& piece)
    {
        for (Index block = 0; block < blocks_; ++block) {
            Line& line = lines_[index * blocks_ + block];
            Lanes::set(line.start, member, piece.start);
            for (int lane = 0; lane < Lanes::groups_per_block; ++lane) {
                const int group = static_cast<int>(Lanes::group_at(block, lane, groups_));
                line.value[member + lane] = table.start_value(piece, group);
                line.slope[member + lane] = table.slope(piece, group);
            }
        }
    }

private:
    struct Line {
        Pack start, value, slope;
    };

    Mixing<Lanes> mixing_;
    Pack time_{};
    bool is_holding_ = false;
    mutable bool was_time_read_ = false;
    int groups_;
    Index blocks_, rows_, parameter_count_;
    Buffer<Number> parameters_;
    Buffer<Line> lines_;
    Buffer<Pack> is_real_; ///< 1 in the lanes that hold a group of their own, and 0 in those that repeat one.
};

EPIFLUX_END_KERNEL
