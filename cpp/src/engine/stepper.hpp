#pragma once

#include "engine/live_rows.hpp"
#include "engine/system.hpp"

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

struct Tolerances {
    Pack absolute;
    /// A pool's absolute tolerance shrinks with it, down to this. If it did not, an epidemic that is cut to a
    /// fraction of a person and then returns would return on the wrong day.
    Pack smallest;
    double relative;
    double slope_units[directions_per_pass]; ///< One over the size of the quantity that a direction varies.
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
          stride_(stride_for(size_)), storage_(stride_, 2 + end_slope), state(&storage_[0]),
          next(&storage_[stride_])
    {
        for (int index = 0; index < end_slope; ++index) {
            slopes[index] = &storage_[(2 + index) * stride_];
        }
        slopes[end_slope] = slopes[1];
    }

    void clear() { storage_.clear(); }
    [[nodiscard]] Number* integrals() const { return state + first_integral_; }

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
        const Weights<Rule.stages> weights = weigh<Rule.stages>(Rule.b, step);
        const Weights<Rule.stages> error_weights = weigh<Rule.stages>(Rule.e, step);
        const Number* const from = state;
        Number* const to = next;
        for (Index position = first_integral_; position < size_; ++position) {
            to[position] = add_up(from[position], Rule.b, weights, position);
        }

        Verdict verdict{};
        const int* position = live.positions.data();
        for (const LiveRows::Span& span : live.spans) {
            const int* const end = live.positions.data() + span.end;
            const Pack absolute =
                span.is_pool ? pool_tolerance(position, end, tolerances) : tolerances.absolute;
            for (; position != end; ++position) {
                const Number& before = in_register(from[*position]);
                Number after = before;
                Number error = -Number{};
                add_up_both<Rule>(weights, error_weights, *position, after, error);
                const Pack allowed =
                    absolute + tolerances.relative * max(value_of(before), abs(value_of(after)));
                judge(part_of(after, 0), value_of(error), allowed, verdict);
                for (int part = 1; part < Lanes::parts; ++part) {
                    const Pack own = allowed * tolerances.slope_units[part - 1] +
                                     tolerances.relative * abs(part_of(after, part));
                    judge(part_of(after, part), part_of(error, part), own, verdict);
                }
                verdict.lowest = min(verdict.lowest, value_of(after));
                to[*position] = after;
            }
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

    /// The step and its error, from one load of each slope.
    template <const Tableau& Rule>
    static EPIFLUX_INLINE void add_up_both(const Weights<Rule.stages>& weights,
                                           const Weights<Rule.stages>& error_weights, Index position,
                                           Number& sum, Number& error)
    {
#pragma GCC unroll 8
        for (int index = 0; index < Rule.stages; ++index) {
            if (Rule.b[index] != 0 || Rule.e[index] != 0) {
                const Number& slope = in_register(weights.slopes[index][position]);
                if (Rule.b[index] != 0) {
                    sum += weights.factors[index] * slope;
                }
                if (Rule.e[index] != 0) {
                    error += error_weights.factors[index] * slope;
                }
            }
        }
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

    /// Subtracting the bits of two positive doubles divides them, roughly, and exactly enough to tell which
    /// is larger.
    static EPIFLUX_INLINE void judge(Pack& value, Pack error, Pack allowed, Verdict& verdict)
    {
        const Pack size = abs(error) + 1e-18 * allowed;
        verdict.error =
            max(verdict.error, from_bits(bits_of(size) - bits_of(allowed) + bits_of(broadcast(1))));
        verdict.size += size;
        // Subnormal numbers would slow a run that decays for years a hundredfold.
        value = where(abs(value) < 1e-100, Pack{}, value);
    }

    EPIFLUX_INLINE Pack pool_tolerance(const int* position, const int* end,
                                       const Tolerances& tolerances) const
    {
        Pack people{};
        for (; position != end; ++position) {
            people += value_of(state[*position]);
        }
        people = Lanes::total(people);
        const Pack shrunk =
            min(tolerances.absolute, max(tolerances.smallest, 0.1 * tolerances.relative * people));
        return where(people > 0, shrunk, tolerances.absolute);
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

public:
    LiveRows live;
    Number* state;
    Number* next;
    Number* slopes[end_slope + 1]{};
};

EPIFLUX_END_KERNEL
