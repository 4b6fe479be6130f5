// A row of output holds every channel of every group at one time.
#pragma once

#include <epiflux/kernel/backend.hpp>
#include <epiflux/numeric/lanes.hpp>

#include <type_traits>

EPIFLUX_BEGIN_KERNEL

/// A value within a step, as a quartic in the fraction s of the step:
///
///     start + s change + s (1 - s) (first + s (second + (1 - s) third))
///
/// The first two terms are the straight line between its ends, and the rest bend it without moving those.
template <class Number>
struct Curve {
    Number start, change, first, second, third;

    [[nodiscard]] EPIFLUX_INLINE Number at(Pack fraction) const
    {
        const Pack rest = 1 - fraction;
        return start + fraction * (change + rest * (first + fraction * (second + rest * third)));
    }
};

/// Where one channel of one block goes in a row.
struct Columns {
    int first, lanes;
    bool is_state;

    /// What lies below zero within the solver's `slack` is written as zero. A flow whose rate is negative
    /// runs backwards, and keeps its sign.
    [[nodiscard]] EPIFLUX_INLINE Pack clipped(Pack value, Pack slack) const
    {
        return is_state ? max(value, Pack{}) : where(value < -slack, value, max(value, Pack{}));
    }
};

/// Writes some rows of a single run. It is given the channels' blocks one by one, each for all the rows, so
/// that a curve can stay in registers.
template <class Lanes>
struct RowWriter {
    using Number = typename Lanes::Number;

    Pack slack;
    const Columns* columns;
    const Task* task;
    double* values; ///< The task's.
    Index first_row, row_length; ///< In values.
    const Pack* fractions = nullptr; ///< Of the step, for each row.
    Index rows = 1;

    EPIFLUX_INLINE void take(const Curve<Number>& curve)
    {
        const Columns own = *columns++;
        for (Index row = 0; row < rows; ++row) {
            write(curve.at(fractions[row]), own, first_row + row * row_length);
        }
    }

    EPIFLUX_INLINE void take(const Number& value) { write(value, *columns++, first_row); }

    EPIFLUX_INLINE void write(Number value, const Columns& own, Index row) const
    {
        store_first(own.lanes, own.clipped(value_of(value), slack), values + row + own.first);
        for (int part = 1; part < Lanes::parts && part <= count(task->directions); ++part) {
            store_first(own.lanes, part_of(value, part), task->directions[part - 1].values + row + own.first);
        }
    }
};

/// Keeps what it is given. Members side by side need that, as each has its own rows.
template <class Item>
struct Keeper {
    Item* next;

    EPIFLUX_INLINE void take(const Item& item) { *next++ = item; }
};

/// What a stepper hands its curves to.
template <class Lanes>
using CurveTaker =
    std::conditional_t<Lanes::across_members, Keeper<Curve<typename Lanes::Number>>, RowWriter<Lanes>>;

EPIFLUX_END_KERNEL
