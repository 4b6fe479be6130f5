#pragma once

#include "engine/failure.hpp"

#include <epiflux/numeric/target.hpp>
#include <epiflux/solver/tableau.hpp>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <optional>
#include <utility>

EPIFLUX_BEGIN_KERNEL

/// How one member's attempt at a step went.
struct Outcome {
    double error; ///< In units of the tolerance.
    double kink; ///< The fraction of the step at which it first crosses one, or 1.
    bool is_finite, is_negative;
};

/// The longest step, in days, where rates depend on time abruptly. The stages that count in Cash-Karp's error
/// estimate lie at most 0.3 of a step apart, so one falls well within whatever lasts half a day.
inline constexpr double longest_watchful_step = 1;

/// Chooses one member's steps, and judges them.
class Controller {
public:
    double time = 0;
    double step = 0, target = 0; ///< Of the attempt under way.
    bool is_accepted = false;
    std::int64_t steps = 0, rejected_steps = 0;

    void start(const Solver& solver, TimeDependence time_dependence, const Progress& progress, double end)
    {
        solver_ = &solver;
        largest_ = solver.dt_max.value_or(infinity);
        origin_ = progress.origin;
        time = first_time_ = progress.time;
        span_ = end - time;
        most_steps_ = static_cast<double>(solver.max_steps);
        if (time_dependence == TimeDependence::abrupt && tableau_of(solver.method).is_adaptive) {
            largest_ = std::min(largest_, longest_watchful_step);
            // The limit is there to catch stiffness, so these steps come on top of it.
            most_steps_ += span_ / longest_watchful_step;
        }
        propose(progress.step > 0 ? progress.step : solver.dt.value_or(0.25));
    }

    [[nodiscard]] double proposal() const { return proposal_; }

    /// What suited the last ramp is a better guess than what suited the calm before this one.
    void enter_ramp(double length)
    {
        propose(std::min(proposal_, ramp_step_ > 0 ? ramp_step_ : length / 3));
        enters_ramp_ = true;
    }

    /// Sets the next attempt, which ends at `stop` or before.
    EPIFLUX_INLINE void plan(bool is_adaptive, double stop)
    {
        if (is_adaptive) {
            target = time + (to_kink_ > 0 ? to_kink_ : towards(stop - time));
        } else {
            const double fixed = solver_->dt.value_or(1);
            target = origin_ + (std::floor((just_after(time) - origin_) / fixed) + 1) * fixed;
        }
        if (just_after(target) >= stop) {
            target = stop;
        }
        step = target - time;
    }

    /// Accepts the attempt or prepares another, unless the run cannot go on.
    EPIFLUX_INLINE std::optional<Trouble> judge(bool is_adaptive, const Outcome& outcome)
    {
        const bool is_sound = outcome.is_finite && !outcome.is_negative;
        aims_ = std::exchange(to_kink_, 0) > 0 ? aims_ + 1 : 0;
        if (is_overdue()) {
            return Trouble::too_many_steps;
        }
        if (outcome.kink < 1 && is_sound && is_worth_aiming(outcome)) {
            to_kink_ = outcome.kink * step;
            ++rejected_steps;
        } else if (is_sound && outcome.error <= 1) {
            accept(ideal_step(outcome.error));
        } else if (is_adaptive && proposal_ > smallest()) {
            propose(std::clamp(is_sound ? ideal_step(outcome.error) : 0, 0.2 * step, 0.8 * step));
            was_rejected_ = true;
            ++rejected_steps;
        } else if (outcome.is_finite) {
            return outcome.error > 1 ? Trouble::step_too_small : Trouble::negative;
        } else {
            return Trouble::not_finite;
        }
        return {};
    }

private:
    /// Far from t = 0 a step must also be long enough to change the time.
    [[nodiscard]] double smallest() const { return std::max(solver_->dt_min, 1e-15 * std::abs(time)); }

    void propose(double next) { proposal_ = std::min(std::max(next, smallest()), largest_); }

    /// A short way is split evenly, so that no sliver is left.
    [[nodiscard]] double towards(double distance) const
    {
        if (distance > 3 * proposal_) {
            return proposal_;
        }
        if (distance > 2 * proposal_) {
            return distance * (1.0 / 3);
        }
        return distance > proposal_ ? distance / 2 : distance;
    }

    /// 0.85 step error^(-1/5), roughly: the bits of a double are close to its logarithm.
    [[nodiscard]] double ideal_step(double error) const
    {
        constexpr std::int64_t one = 0x3FF0000000000000;
        std::int64_t bits = 0;
        std::memcpy(&bits, &error, sizeof bits);
        bits = one - (bits - one) / 5;
        double factor = 0;
        std::memcpy(&factor, &bits, sizeof bits);
        return 0.85 * step * factor;
    }

    EPIFLUX_INLINE void accept(double ideal)
    {
        ramp_step_ = std::exchange(enters_ramp_, false) ? ideal : ramp_step_;
        // A step that a stop cut short does not shorten the next.
        propose(std::min(ideal, std::max(proposal_, std::exchange(was_rejected_, false) ? 0 : 5 * step)));
        is_accepted = true;
        ++steps;
    }

    /// The error estimate can be blind to a kink within the step. A wild step tells little of where that
    /// lies.
    [[nodiscard]] bool is_worth_aiming(const Outcome& outcome) const
    {
        return outcome.error < 1e4 && aims_ < 3 && step > 1e-4 && outcome.kink * step > smallest();
    }

    /// Out of steps, or so slow after a good part of them that the rest will not nearly do.
    [[nodiscard]] EPIFLUX_INLINE bool is_overdue() const
    {
        const auto used = static_cast<double>(steps + rejected_steps);
        if (used < std::min(most_steps_, 20'000.0)) {
            return false;
        }
        const double pace = (time - first_time_) / used;
        return used >= most_steps_ || (used > most_steps_ / 50 && 10 * pace * most_steps_ < span_);
    }

    const Solver* solver_ = nullptr;
    double largest_ = infinity, origin_ = 0, first_time_ = 0, span_ = 0, most_steps_ = 0;
    double proposal_ = 0;
    double to_kink_ = 0; ///< The step to a kink that the last attempt crossed, or 0.
    int aims_ = 0; ///< The attempts in a row that were such steps.
    double ramp_step_ = 0; ///< What would have suited the first step of the last ramp, or 0.
    bool enters_ramp_ = false, was_rejected_ = false;
};

EPIFLUX_END_KERNEL
