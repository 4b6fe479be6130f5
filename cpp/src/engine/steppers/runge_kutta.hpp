#pragma once

#include "engine/steppers/error_measure.hpp"
#include "engine/steppers/stepper.hpp"

#include <epiflux/solver/tableau.hpp>

#include <utility>

EPIFLUX_BEGIN_KERNEL

/// An explicit Runge-Kutta method; `tableau.hpp` has its formulas. The loops over stages are unrolled, so
/// that the tableau's zeros cost nothing.
template <class Lanes, const Tableau& Rule>
class RungeKutta final : public Stepper<Lanes> {
public:
    using Number = typename Lanes::Number;

    RungeKutta(System<Lanes>& system, State<Lanes>& state, const ErrorMeasure<Lanes>& measure)
        : system_(system), state_(state), measure_(measure), storage_(stride_for(system.size()), vectors)
    {
        for (int stage = 0; stage < vectors; ++stage) {
            slopes_[stage] = &storage_[stage * stride_for(system.size())];
        }
    }

    ~RungeKutta() override {}

    [[nodiscard]] int error_order() const override { return Rule.error_order; }

    Verdict attempt(const Pack& time, const Pack& step) override
    {
        if (std::exchange(has_new_slope_, false)) {
            std::swap(slopes_[0], slopes_[at_end]);
        }
        take_stages<1>(time, step);

        const Result result{weigh<Rule.stages>(Rule.b, step), weigh<Rule.stages>(Rule.e, step)};
        const Number* const from = state_.now();
        Number* const to = state_.other();
        for (Index position = system_.first_account(), end = system_.zero(); position < end; ++position) {
            to[position] = result.change.add_to(from[position], Rule.b, position);
        }
        Verdict verdict = measure_.take_step(result, step, slopes_[0]);
        verdict.kink = first_kink();
        return verdict;
    }

    void accept(const Pack& time) override
    {
        system_.evaluate(time, state_.now(), slopes_[at_end]);
        has_new_slope_ = true;
    }

    void interpolate(const Sums& sums, const Pack& step, const CurveTaker<Lanes>& taker) const override
    {
        // Copies, which the compiler need not load again after each store.
        const Ends ends{weigh<Rule.stages>(Rule.d, step), state_.other(), state_.now(), slopes_[at_end]};
        const int* const others = sums.others.data();
        const Pack length = step;
        CurveTaker<Lanes> own_taker = taker;

        int other = 0;
        for (const Sum sum : sums.sums) {
            Values values = ends.at(sum.first);
            for (; other < sum.others_end; ++other) {
                values.add(ends.at(others[other]));
            }
            const Number change = values.after - values.before;
            if constexpr (Rule.stages == 1) {
                // A part of an Euler step is where that method would land. A cubic would swing below zero.
                own_taker.take(Curve<Number>{values.before, change, {}, {}, {}});
                continue;
            }
            // These give the curve its slopes at both ends.
            const Number first = length * values.start_slope - change;
            const Number second = change - length * values.end_slope - first;
            const Number third = values.quartic + (Rule.d_at_end * length) * values.end_slope;
            own_taker.take(Curve<Number>{values.before, change, first, second, third});
        }
    }

    void describe(int member, Attempt& attempt) const override
    {
        attempt.errors.resize(attempt.next.size());
        for (int stage = 0; stage < Rule.stages; ++stage) {
            const std::vector<double>& slopes =
                attempt.slopes.emplace_back(state_.plain(slopes_[stage], member));
            for (int position = 0; position < count(slopes); ++position) {
                attempt.errors[position] += attempt.step * Rule.e[stage] * slopes[position];
            }
        }
    }

private:
    /// The slope at the end of a step takes the place of the second stage's, which is no longer needed then.
    /// With one vector less, a batch of SECIR fits the processor's first cache.
    static constexpr int at_end = 1;
    static_assert(Rule.d[at_end] == 0);
    static constexpr int vectors = std::max(Rule.stages, at_end + 1);

    /// A kink this close to an end of a step, as a fraction of it, does no harm.
    static constexpr double harmless_kink = 0.02;

    static Index stride_for(Index size)
    {
        constexpr Index unit = page / sizeof(Pack);
        return fills_pages(size * sizeof(Number)) ? (size + unit - 1) / unit * unit : size;
    }

    /// The first slopes, each with its weight in one row of the tableau times the step.
    template <int Count>
    struct Combination {
        Pack factors[Count];
        const Number* slopes[Count];

        /// It is given the row again, so that the compiler knows which weights are zero.
        [[nodiscard]] EPIFLUX_INLINE Number add_to(Number sum, const Tableau::Weights& row,
                                                   Index position) const
        {
#pragma GCC unroll 8
            for (int stage = 0; stage < Count; ++stage) {
                if (row[stage] != 0) {
                    sum += factors[stage] * slopes[stage][position];
                }
            }
            return sum;
        }
    };

    /// What the stages of a step come to, as `ErrorMeasure::take_step` needs it.
    struct Result {
        Combination<Rule.stages> change, error;

        /// Both sums from one load of each slope.
        EPIFLUX_INLINE void add_to(Number& value, Number& estimate, Index position) const
        {
#pragma GCC unroll 8
            for (int stage = 0; stage < Rule.stages; ++stage) {
                if (Rule.b[stage] == 0 && Rule.e[stage] == 0) {
                    continue;
                }
                const Number& slope = in_register(change.slopes[stage][position]);
                if (Rule.b[stage] != 0) {
                    value += change.factors[stage] * slope;
                }
                if (Rule.e[stage] != 0) {
                    estimate += error.factors[stage] * slope;
                }
            }
        }
    };

    /// What the curve of one entry, or of a sum of entries, is made from.
    struct Values {
        Number before, after, start_slope, end_slope, quartic;

        EPIFLUX_INLINE void add(const Values& other)
        {
            before += other.before;
            after += other.after;
            start_slope += other.start_slope;
            end_slope += other.end_slope;
            quartic += other.quartic;
        }
    };

    struct Ends {
        Combination<Rule.stages> quartic;
        const Number* before;
        const Number* after;
        const Number* end_slopes;

        [[nodiscard]] EPIFLUX_INLINE Values at(Index position) const
        {
            return {before[position], after[position], quartic.slopes[0][position], end_slopes[position],
                    quartic.add_to(-Number{}, Rule.d, position)};
        }
    };

    template <int Count>
    [[nodiscard]] EPIFLUX_INLINE Combination<Count> weigh(const Tableau::Weights& row, Pack step) const
    {
        Combination<Count> combination;
#pragma GCC unroll 8
        for (int stage = 0; stage < Count; ++stage) {
            combination.factors[stage] = row[stage] * step;
            combination.slopes[stage] = slopes_[stage];
        }
        return combination;
    }

    template <int Stage>
    EPIFLUX_INLINE void take_stages([[maybe_unused]] Pack time, [[maybe_unused]] Pack step)
    {
        if constexpr (Stage < Rule.stages) {
            const Combination<Stage> earlier = weigh<Stage>(Rule.a[Stage], step);
            const Number* const from = state_.now();
            Number* const to = state_.other();
#pragma GCC unroll 2
            for (const int position : state_.live().stage_positions) {
                to[position] = earlier.add_to(from[position], Rule.a[Stage], position);
            }
            // No slope depends on an integral, so those need only the stages that count in the result.
            if constexpr (Rule.b[Stage] == 0 && Rule.d[Stage] == 0) {
                system_.evaluate_state(time + Rule.c[Stage] * step, to, slopes_[Stage]);
            } else {
                system_.evaluate(time + Rule.c[Stage] * step, to, slopes_[Stage]);
            }
            take_stages<Stage + 1>(time, step);
        }
    }

    /// Where a straight line between a kink's distances at the two ends of the step first crosses zero.
    [[nodiscard]] EPIFLUX_INLINE Pack first_kink() const
    {
        Pack first = broadcast(1);
        const Index end = Rule.error_order > 0 ? system_.first_account() : 0;
        for (Index position = system_.first_kink(); position < end; ++position) {
            const Pack before = value_of(slopes_[0][position]);
            const Pack after = value_of(slopes_[stage_at_end(Rule)][position]);
            if (any_less(before * after, Pack{})) {
                const Pack fraction = before / (before - after);
                const Mask is_inside = abs(fraction - 0.5) < 0.5 - harmless_kink;
                first = Lanes::smallest(min(first, where(is_inside, fraction, first)));
            }
        }
        return first;
    }

    System<Lanes>& system_;
    State<Lanes>& state_;
    const ErrorMeasure<Lanes>& measure_;
    Buffer<Number> storage_;
    Number* slopes_[vectors]{};
    bool has_new_slope_ = false;
};

EPIFLUX_END_KERNEL
