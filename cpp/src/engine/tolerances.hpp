// How large an error a step may make in a row: `relative` times its people, plus an absolute tolerance.
//
// An epidemic that is cut to 1e-30 people and then returns would return on the wrong day if errors of 1e-6
// people were allowed on the way. So in a pool the absolute tolerance shrinks with the people in the row and
// in the rows before it, group by group. The first row of a pool is thus followed relative to itself alone.
#pragma once

#include <epiflux/kernel/backend.hpp>
#include <epiflux/numeric/pack.hpp>

EPIFLUX_BEGIN_KERNEL

/// Fewer people count as none. Rates times this still lie above the subnormal numbers, which begin at 1e-308
/// and would slow a run that decays for years a hundredfold.
inline constexpr double fewest_people = 1e-290;
/// Low enough for a dying pool to reach `fewest_people`, and not hover above it as noise.
inline constexpr double least_tolerance = 0.01 * fewest_people;

struct Tolerances {
    Pack absolute;
    Pack plenty; ///< With this many people in its first row, a pool has the whole absolute tolerance.
    double relative;
    double slope_units[directions_per_pass]; ///< One over the size of the quantity that a direction varies.
};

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
    /// What `Tolerances::plenty` must be at least.
    static double plenty(double absolute, double relative)
    {
        constexpr double margin_for_rounding = 2;
        return margin_for_rounding * absolute / (share * relative);
    }

    /// From the pool's people at the start of the step, and how many it then gains a day.
    EPIFLUX_INLINE PoolTolerance(const Tolerances& tolerances, Pack step, Pack people, Pack gain)
        : most_(tolerances.absolute), per_person_(broadcast(share * tolerances.relative))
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

EPIFLUX_END_KERNEL
