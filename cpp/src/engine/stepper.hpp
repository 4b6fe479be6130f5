#pragma once

#include "engine/live_rows.hpp"
#include "engine/system.hpp"
#include "engine/tolerances.hpp"

#include <epiflux/solver/tableau.hpp>

#include <utility>

EPIFLUX_BEGIN_KERNEL

/// How a step went, for each member.
struct Verdict {
    Pack error; ///< In units of the tolerance, to within 6 %; but at most 1 exactly if the step is good
                ///< enough.
    Pack size; ///< Huge or NaN if any value is.
    Pack lowest;
    Pack kink; ///< The fraction of the step at which it first crosses a kink, or 1.
};

/// One Runge-Kutta step for all lanes. A vector holds the state [block][row], the kinks, and the integrals
/// [block][integral].
template <class Lanes>
class Stepper {
public:
    using Number = typename Lanes::Number;
    /// It shares the second slope's memory, as `next` shares the stages', so that a batch fits the first
    /// cache.
    static constexpr int end_slope = Tableau::most_stages;

    Stepper(System<Lanes>& system, const Model& model, const Outputs& outputs)
        : system_(system), outputs_(outputs), flow_count_(model.continuous_flows()),
          first_kink_(system.state_size()), first_integral_(system.size()),
          size_(first_integral_ + system.frame().blocks() * count(outputs.integrals())),
          stride_(stride_for(size_)), storage_(stride_, 2 + end_slope),
          pool_people_(LiveRows::most_spans(model, system.frame().blocks())), state(&storage_[0]),
          next(&storage_[stride_])
    {
        for (int index = 0; index < end_slope; ++index) {
            slopes[index] = &storage_[(2 + index) * stride_];
        }
        slopes[end_slope] = slopes[1];
    }

    void clear() { storage_.clear(); }
    [[nodiscard]] Number* integrals() const { return state + first_integral_; }

    /// The carriers in each span of `live` that is a pool, at the start of the last attempt. Where the first
    /// row has plenty, the others may be left out.
    [[nodiscard]] const Pack* pool_people() const { return pool_people_.data(); }

    /// The last kink at a stage of the last attempt.
    [[nodiscard]] Pack last_kink(int stage) const { return value_of(slopes[stage][first_integral_ - 1]); }

    EPIFLUX_INLINE void evaluate(Pack time, const Number* at, Number* slope)
    {
        if (size_ == first_integral_) {
            system_.evaluate(time, at, slope);
        } else {
            evaluate_with_integrals(time, at, slope);
        }
    }

    /// Steps from `state`, whose slope is `slopes[0]`, to `next`.
    template <const Tableau& Rule>
    Verdict attempt(Pack time, Pack step, const Tolerances& tolerances)
    {
        static_assert(Rule.d[1] == 0, "the end slope overwrites the second");
        take_stages<Rule, 1>(time, step);
        const Finish<Rule.stages> finish{weigh<Rule.stages>(Rule.b, step), weigh<Rule.stages>(Rule.e, step),
                                         state, next};
        for (Index position = first_integral_; position < size_; ++position) {
            finish.to[position] = add_up(finish.from[position], Rule.b, finish.weights, position);
        }

        Verdict verdict{};
        const int* position = live.positions.data();
        Pack* people = pool_people_.data();
        for (const LiveRows::Span& span : live.spans) {
            const int* const end = live.positions.data() + span.end;
            if (span.pool >= 0) {
                *people = value_of(finish.from[*position]);
            }
            if (span.pool >= 0 && any_less(*people, tolerances.plenty)) {
                const Pack gain = add_up_pool(position, live.positions.data() + span.carriers_end, *people);
                PoolTolerance absolute(tolerances, step, *people, gain);
                for (; position != end; ++position) {
                    finish_row<Rule>(finish, *position, tolerances, absolute, verdict);
                }
            } else {
                WholeTolerance absolute{tolerances.absolute};
                for (; position != end; ++position) {
                    finish_row<Rule>(finish, *position, tolerances, absolute, verdict);
                }
            }
            ++people;
        }
        return {Lanes::largest(verdict.error), Lanes::total(verdict.size), -Lanes::largest(-verdict.lowest),
                first_kink<Rule>()};
    }

    /// Makes `next` the state, and the slope there the first.
    void accept()
    {
        std::swap(state, next);
        std::swap(slopes[0], slopes[1]);
        slopes[end_slope] = slopes[1];
    }

    void accept(Mask members)
    {
        blend(members, next, state);
        blend(members, slopes[end_slope], slopes[0]);
    }

    void renew_slope(Pack time) { evaluate(time, state, slopes[0]); }

    /// The other members keep the very bits they have, so that none depends on its neighbours' jumps.
    void renew_slope(Pack time, Mask members)
    {
        evaluate(time, state, slopes[end_slope]);
        blend(members, slopes[end_slope], slopes[0]);
    }

private:
    static Index stride_for(Index size)
    {
        constexpr Index unit = page / sizeof(Pack);
        return fills_pages(size * sizeof(Number)) ? (size + unit - 1) / unit * unit : size;
    }

    template <int Count>
    struct Weights {
        Pack factors[Count];
        const Number* slopes[Count];
    };

    /// What turns the stages of a step into its result and its error.
    template <int Count>
    struct Finish {
        Weights<Count> weights, error_weights;
        const Number* from;
        Number* to;
    };

    template <int Count>
    EPIFLUX_INLINE Weights<Count> weigh(const Tableau::Weights& row, Pack step) const
    {
        Weights<Count> weights;
#pragma GCC unroll 8
        for (int index = 0; index < Count; ++index) {
            weights.factors[index] = row[index] * step;
            weights.slopes[index] = slopes[index];
        }
        return weights;
    }

    template <int Count>
    static EPIFLUX_INLINE Number add_up(Number sum, const Tableau::Weights& row,
                                        const Weights<Count>& weights, Index position)
    {
#pragma GCC unroll 8
        for (int index = 0; index < Count; ++index) {
            if (row[index] != 0) {
                sum += weights.factors[index] * weights.slopes[index][position];
            }
        }
        return sum;
    }

    /// Takes the step in one row and judges its error, from one load of each slope.
    template <const Tableau& Rule, class Absolute>
    static EPIFLUX_INLINE void finish_row(const Finish<Rule.stages>& finish, Index position,
                                          const Tolerances& tolerances, Absolute& absolute, Verdict& verdict)
    {
        const Number& before = in_register(finish.from[position]);
        Number after = before;
        Number error = -Number{};
#pragma GCC unroll 8
        for (int index = 0; index < Rule.stages; ++index) {
            if (Rule.b[index] != 0 || Rule.e[index] != 0) {
                const Number& slope = in_register(finish.weights.slopes[index][position]);
                if (Rule.b[index] != 0) {
                    after += finish.weights.factors[index] * slope;
                }
                if (Rule.e[index] != 0) {
                    error += finish.error_weights.factors[index] * slope;
                }
            }
        }
        const Pack size = max(value_of(before), abs(value_of(after)));
        const Pack allowed = absolute.of_next_row(size) + tolerances.relative * size;
        judge(part_of(after, 0), value_of(error), allowed, verdict);
        for (int part = 1; part < Lanes::parts; ++part) {
            const Pack own = allowed * tolerances.slope_units[part - 1] + least_tolerance +
                             tolerances.relative * abs(part_of(after, part));
            judge(part_of(after, part), part_of(error, part), own, verdict);
        }
        verdict.lowest = min(verdict.lowest, value_of(after));
        finish.to[position] = after;
    }

    template <const Tableau& Rule, int Stage>
    EPIFLUX_INLINE void take_stages([[maybe_unused]] Pack time, [[maybe_unused]] Pack step)
    {
        if constexpr (Stage < Rule.stages) {
            const Weights<Stage> weights = weigh<Stage>(Rule.a[Stage], step);
            const Number* const from = state;
            Number* const to = next;
            for (const int position : live.stage_positions) {
                to[position] = add_up(from[position], Rule.a[Stage], weights, position);
            }
            evaluate(time + Rule.c[Stage] * step, to, slopes[Stage]);
            take_stages<Rule, Stage + 1>(time, step);
        }
    }

    /// One near an end of the step does no harm.
    template <const Tableau& Rule>
    EPIFLUX_INLINE Pack first_kink() const
    {
        Pack first = broadcast(1);
        for (Index position = first_kink_; Rule.is_adaptive && position < first_integral_; ++position) {
            const Pack before = value_of(slopes[0][position]);
            const Pack after = value_of(slopes[stage_at_end(Rule)][position]);
            if (any_less(before * after, Pack{})) {
                const Pack fraction = before / (before - after);
                first = -Lanes::largest(-min(first, where(abs(fraction - 0.5) < 0.48, fraction, first)));
            }
        }
        return first;
    }

    /// Adds one value's error to the verdict, and makes the value 0 if it has vanished.
    static EPIFLUX_INLINE void judge(Pack& value, Pack error, Pack allowed, Verdict& verdict)
    {
        // This keeps the size above 0, as the division needs, and carries a value that is not finite into it.
        constexpr double negligible = 1e-12;
        const Pack size = abs(error) + negligible * allowed;
        // The bits of a positive double are close to its logarithm, so subtracting them divides: roughly,
        // but exactly enough to tell which is larger.
        verdict.error =
            max(verdict.error, from_bits(bits_of(size) - bits_of(allowed) + bits_of(broadcast(1))));
        verdict.size += size;
        value = where(abs(value) < fewest_people, Pack{}, value);
    }

    /// Sets the people in some rows of `state`, the first at least, and gives how many a day they gain.
    EPIFLUX_INLINE Pack add_up_pool(const int* position, const int* end, Pack& people) const
    {
        Pack sum = value_of(state[*position]);
        Pack gain = value_of(slopes[0][*position]);
        while (++position < end) {
            sum += value_of(state[*position]);
            gain += value_of(slopes[0][*position]);
        }
        people = sum;
        return gain;
    }

    void blend(Mask members, const Number* from, Number* to) const
    {
        for (const int position : live.positions) {
            to[position] = where(members, from[position], to[position]);
        }
        for (Index position = first_kink_; position < size_; ++position) {
            to[position] = where(members, from[position], to[position]);
        }
    }

    void evaluate_with_integrals(Pack time, const Number* at, Number* slope)
    {
        const Number* flows = system_.record(time, at, slope);
        Number* integrand = slope + first_integral_;
        for (Index block = 0; block < system_.frame().blocks(); ++block) {
            for (const int index : outputs_.integrals()) {
                const Channel& channel = outputs_.channels()[index];
                Number sum{};
                for (const int term : channel.terms) {
                    if (channel.kind == Channel::Kind::integral) {
                        sum += at[block * system_.frame().rows() + term];
                    } else if (term < flow_count_) {
                        sum += flows[block * flow_count_ + term];
                    }
                }
                *integrand++ = sum;
            }
        }
    }

    System<Lanes>& system_;
    const Outputs& outputs_;
    Index flow_count_, first_kink_, first_integral_, size_, stride_;
    Buffer<Number> storage_;
    Buffer<Pack> pool_people_;

public:
    LiveRows live;
    Number* state;
    Number* next;
    Number* slopes[end_slope + 1]{};
};

EPIFLUX_END_KERNEL
