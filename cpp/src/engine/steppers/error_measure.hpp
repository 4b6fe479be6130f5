// How large an error a step may make in a row: `relative` times its people, plus an absolute tolerance.
//
// An epidemic that is cut to 1e-30 people and then returns would return on the wrong day if errors of 1e-6
// people were allowed on the way. So in a pool the absolute tolerance shrinks with the people in the row and
// in the rows before it, group by group. The first row of a pool is thus followed relative to itself alone.
#pragma once

#include "engine/state.hpp"
#include "engine/steppers/stepper.hpp"

#include <epiflux/numeric/rough.hpp>

EPIFLUX_BEGIN_KERNEL

/// Fewer people count as none. Rates times this still lie above the subnormal numbers, which begin at 1e-308
/// and would slow a run that decays for years a hundredfold.
inline constexpr double fewest_people = 1e-290;
/// Low enough for a dying pool to reach `fewest_people`, and not hover above it as noise.
inline constexpr double least_tolerance = 0.01 * fewest_people;

/// The absolute tolerance of rows that are in no pool, or in one with plenty of people.
struct WholeTolerance {
    Pack absolute;

    [[nodiscard]] EPIFLUX_INLINE Pack of_next_row(Pack /*people*/) const { return absolute; }
};

/// The absolute tolerances of a pool's rows, in one step.
///
/// A pool that starts from nobody grows like a power of the time, whose relative error no step is short
/// enough to control. Nor does that error matter: what flows in next swamps it. So a pool that is being
/// filled keeps the ordinary tolerance, if the step is short enough to be accurate by itself.
class PoolTolerance {
public:
    /// With so many people in its first row, a pool has the whole absolute tolerance.
    static double plenty(double absolute, double relative)
    {
        constexpr double margin_for_rounding = 2;
        return margin_for_rounding * absolute / (share * relative);
    }

    /// From the pool's people at the start of the step, and how many it then gains a day.
    EPIFLUX_INLINE PoolTolerance(Pack absolute, double relative, Pack step, Pack people, Pack gain)
        : most_(absolute), per_person_(broadcast(share * relative))
    {
        const Pack longest =
            where(gain >= fastest_growth * people, broadcast(short_step), broadcast(step_at_jump));
        so_far_ = where(step < longest, most_, broadcast(least_tolerance));
    }

    EPIFLUX_INLINE Pack of_next_row(Pack people)
    {
        so_far_ += per_person_ * people;
        return min(most_, so_far_);
    }

private:
    /// What each person in a pool adds to its absolute tolerance, in units of the relative one.
    static constexpr double share = 0.1;
    /// A day. No epidemic multiplies faster, so a pool that grows faster is being filled from elsewhere.
    static constexpr double fastest_growth = 20;
    /// In days; a run's first step is just below it.
    static constexpr double short_step = 0.3;
    /// Only a jump that no breakpoint announces drives the step down to this. It may start a filling.
    static constexpr double step_at_jump = 1e-6;

    Pack most_, per_person_, so_far_;
};

/// Each member's tolerances, and the verdict on a step by them.
template <class Lanes>
class alignas(64) ErrorMeasure {
public:
    using Number = typename Lanes::Number;

    ErrorMeasure(const Solver& solver, const State<Lanes>& state) : solver_(solver), state_(state) {}

    void load(int member, const Task& task)
    {
        const double population = task.progress->population;
        const double absolute = solver_.absolute_tolerance(population);
        Lanes::set(absolute_, member, absolute);
        Lanes::set(plenty_, member, PoolTolerance::plenty(absolute, solver_.rel_tol));
        Lanes::set(slack_, member, tolerances_of_slack * absolute + rounding_of_population * population);
        for (int index = 0; index < directions_per_pass; ++index) {
            slope_units_[index] = index < count(task.directions) ? 1 / task.directions[index].scale : 1;
        }
    }

    [[nodiscard]] double absolute(int member) const { return absolute_[member]; }
    /// How far below zero a value may be taken for zero.
    [[nodiscard]] const Pack& slack() const { return slack_; }

    /// Writes a step's result into the live rows of `State::other`, and judges it in the same pass.
    /// `result.add_to(value, error, position)` adds a row's change and its estimated error, and `slopes` are
    /// those at the start of the step. Kinks are left to the caller.
    template <class Result>
    [[nodiscard]] EPIFLUX_INLINE Verdict take_step(const Result& result, Pack step,
                                                   const Number* slopes) const
    {
        Pass<Result> pass{result, state_.now(), state_.other(), broadcast(solver_.rel_tol), slope_units_};
        const WholeTolerance whole{absolute_};
        const int* const positions = state_.live().positions.data();
        const int* position = positions;
        for (const LiveRows::Span& span : state_.live().spans) {
            const int* const end = positions + span.end;
            if (span.pool >= 0 && any_less(value_of(pass.from[*position]), plenty_)) {
                const int* const carriers_end = positions + span.carriers_end;
                pass.take_rows(position, end,
                               PoolTolerance(whole.absolute, solver_.rel_tol, step,
                                             sum_of_rows(pass.from, position, carriers_end),
                                             sum_of_rows(slopes, position, carriers_end)));
            } else {
                pass.take_rows(position, end, whole);
            }
            position = end;
        }
        return {Lanes::largest(pass.worst), Lanes::total(pass.size) < largest_finite,
                Lanes::smallest(pass.lowest) < -slack_, broadcast(1)};
    }

private:
    /// The errors of several steps add up, and large compartments leave their rounding in small ones.
    static constexpr double tolerances_of_slack = 10, rounding_of_population = 1e-14;
    /// Errors beyond this come from values that are infinite, or soon will be.
    static constexpr double largest_finite = 1e100;

    /// One pass over the rows, with what it has found so far in each lane.
    template <class Result>
    struct Pass {
        const Result& result;
        const Number* from;
        Number* to;
        Pack relative;
        const double* slope_units;
        Pack worst{}; ///< The largest error over its tolerance.
        Pack size{}; ///< Huge or NaN if any value or error is; `max` would drop a NaN.
        Pack lowest{};

        template <class Absolute>
        EPIFLUX_INLINE void take_rows(const int* position, const int* end, Absolute absolute)
        {
            for (; position != end; ++position) {
                const Number& before = in_register(from[*position]);
                Number after = before;
                Number error = -Number{};
                result.add_to(after, error, *position);

                const Pack people = max(value_of(before), abs(value_of(after)));
                const Pack allowed = absolute.of_next_row(people) + relative * people;
                judge(part_of(after, 0), value_of(error), allowed);
                for (int part = 1; part < Lanes::parts; ++part) {
                    const Pack own = allowed * slope_units[part - 1] + least_tolerance +
                                     relative * abs(part_of(after, part));
                    judge(part_of(after, part), part_of(error, part), own);
                }
                lowest = min(lowest, value_of(after));
                to[*position] = after;
            }
        }

        /// Takes one value's error into account, and makes the value 0 if it has vanished.
        EPIFLUX_INLINE void judge(Pack& value, Pack error, Pack allowed)
        {
            // The quotient needs a positive number. Made from `allowed`, it is also not finite if the value
            // is not.
            constexpr double negligible = 1e-12;
            const Pack positive = abs(error) + negligible * allowed;
            worst = max(worst, rough_quotient(positive, allowed));
            size += positive;
            value = where(abs(value) < fewest_people, Pack{}, value);
        }
    };

    Pack absolute_{}, plenty_{}, slack_{};
    double slope_units_[directions_per_pass]{}; ///< One over the size of what each direction varies.
    const Solver& solver_;
    const State<Lanes>& state_;
};

EPIFLUX_END_KERNEL
