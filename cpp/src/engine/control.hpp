#pragma once

#include "engine/failure.hpp"
#include "engine/step_budget.hpp"
#include "engine/steppers/stepper.hpp"

#include <epiflux/numeric/rough.hpp>

#include <algorithm>
#include <cstdint>

EPIFLUX_BEGIN_KERNEL

/// As the function for one time.
EPIFLUX_INLINE Pack just_after(Pack time)
{
    return time + rounding_of_times * max(abs(time), broadcast(smallest_scale_of_times));
}

using epiflux::just_after;

/// What became of the members' attempts. Those that are in neither set try again.
struct Judgement {
    MemberSet accepted, failed;
};

/// Keeps each member's time, chooses its steps and judges them.
///
/// An error that shrinks like step^order would just have met the tolerance with the step times
/// error^(-1/order). The *ideal* step is a little shorter (Hairer, Nørsett and Wanner, Solving Ordinary
/// Differential Equations I, section II.4). Steps that pass are dealt with in all lanes at once, and the few
/// others member by member.
template <class Lanes>
class alignas(64) Control {
public:
    Control(const Solver& solver, TimeDependence time_dependence, int error_order)
        : solver_(solver), is_adaptive_(error_order > 0),
          is_watchful_(is_adaptive_ && time_dependence == TimeDependence::abrupt),
          exponent_(is_adaptive_ ? -1.0 / error_order : 0),
          largest_(
              std::min(solver.dt_max.value_or(infinity), is_watchful_ ? longest_watchful_step : infinity))
    {}

    [[nodiscard]] EPIFLUX_INLINE const Pack& time() const { return time_; }
    /// Of the last attempt.
    [[nodiscard]] EPIFLUX_INLINE const Pack& step() const { return step_; }
    [[nodiscard]] EPIFLUX_INLINE MemberSet at_stop() const { return Lanes::members_where(time_ == stop_); }
    [[nodiscard]] MemberSet near_end() const { return Lanes::members_where(time_ >= near_end_); }
    [[nodiscard]] Trouble trouble(int member) const { return members_[member].trouble; }

    void load(int member, const Progress& progress, double end)
    {
        // The limit on steps is there to catch stiffness, so watchful steps come on top of it.
        const double further_steps = is_watchful_ ? (end - progress.time) / longest_watchful_step : 0;
        members_[member] = {StepBudget(solver_.max_steps, further_steps, progress.time, end), attempts_};
        next_review_ = std::min(next_review_, attempts_ + members_[member].budget.first_review());
        Lanes::set(origin_, member, progress.origin);
        Lanes::set(time_, member, progress.time);
        Lanes::set(near_end_, member, end - last_part * (end - progress.time));
        halt(member);
        Lanes::set(to_kink_, member, 0);
        Lanes::set(first_ideal_, member, 0);
        Lanes::set(growth_, member, most_growth);
        propose(member, progress.step > 0 ? progress.step : solver_.dt.value_or(first_step));
    }

    void store(int member, Progress& progress) const
    {
        const Member& own = members_[member];
        progress.step = proposal_[member];
        progress.steps += attempts_ - own.first_attempt - own.rejections;
        progress.rejected_steps += own.rejections;
    }

    /// Sends a member on to its next stop. `ramp` is the length of the contacts' ramp on the way, or 0.
    void depart(int member, double stop, double ramp)
    {
        Lanes::set(stop_, member, stop);
        if ((ramp > 0) != members_[member].is_in_ramp) {
            cross_edge_of_ramp(member, ramp);
        }
    }

    /// Its steps have no length from now on.
    void halt(int member) { Lanes::set(stop_, member, time_[member]); }

    /// Sets the next attempt, which ends at the stop or before.
    EPIFLUX_INLINE void plan()
    {
        Pack target{};
        if (is_adaptive_) {
            target = time_ + where(to_kink_ > 0, to_kink_, towards(stop_ - time_));
        } else {
            const double fixed = solver_.dt.value_or(1);
            target = origin_ + (floor((just_after(time_) - origin_) / fixed) + 1) * fixed;
        }
        target_ = where(just_after(target) < stop_, target, stop_);
        step_ = target_ - time_;
    }

    /// Moves the time of the members whose attempt passes, and prepares another for the rest.
    EPIFLUX_INLINE Judgement judge(const Verdict& verdict, MemberSet running)
    {
        ++attempts_;
        aims_ = where(to_kink_ > 0, aims_ + 1, Pack{});
        to_kink_ = Pack{};
        ideal_ = (safety * step_) * rough_power(verdict.error, exponent_);

        const Mask passes =
            verdict.is_finite & ~verdict.is_negative & (verdict.error <= 1) & (verdict.kink >= 1);
        Judgement judgement{Lanes::members_where(passes) & running, {}};
        if (judgement.accepted != running || attempts_ >= next_review_) {
            judgement = judge_one_by_one(verdict, running, judgement.accepted);
            accept(Lanes::mask_of(judgement.accepted));
        } else {
            // Idle members may come along, as their steps have no length.
            accept(~Mask{});
        }
        return judgement;
    }

private:
    /// In days. Far shorter than what epidemics do, yet within two or three steps of it.
    static constexpr double first_step = 0.25;
    /// The ideal step aims below the tolerance, as a rejected step is wasted whole.
    static constexpr double safety = 0.885;
    /// A step may be this much longer than proposed if that reaches the stop. It is less than 1 / safety, so
    /// the step should still pass.
    static constexpr double overreach = 1.06;
    /// The bounds on the change from one step to the next, which the book above puts at 1.5 to 5.
    static constexpr double most_growth = 5, most_shrinking = 0.2;
    /// A step that was rejected narrowly is still cut to this share, so that the next is likely to pass.
    static constexpr double least_shrinking = 0.8;
    static constexpr double steps_in_first_ramp = 3;
    /// In days, where rates depend on time abruptly. The stages that count in Cash-Karp's error estimate lie
    /// at most 0.3 of a step apart, so one falls well within whatever lasts half a day.
    static constexpr double longest_watchful_step = 1;
    /// A step that is this far beyond its tolerance tells little of where a kink lies.
    static constexpr double wild_error = 1e4;
    /// A kink does no harm in a step of so many days, nor after so many attempts have closed in on it.
    static constexpr double shortest_step_to_aim = 1e-4, most_aims = 3;
    /// A few times the relative rounding of a time. Far from t = 0, a shorter step would not change it.
    static constexpr double resolution_of_times = 1e-15;

    /// The share of a task that counts as near its end.
    static constexpr double last_part = 0.05;

    struct Member {
        StepBudget budget;
        std::int64_t first_attempt = 0, rejections = 0;
        bool is_in_ramp = false;
        double step_into_ramp = 0, step_out_of_ramp = 0; ///< What would have suited the last, or 0.
        Trouble trouble = Trouble::not_finite;
    };

    [[nodiscard]] EPIFLUX_INLINE Pack smallest() const
    {
        return max(resolution_of_times * abs(time_), broadcast(solver_.dt_min));
    }

    [[nodiscard]] EPIFLUX_INLINE Pack bounded(Pack step) const
    {
        return min(max(step, smallest()), broadcast(largest_));
    }

    void propose(int member, double step) { Lanes::set(proposal_, member, bounded(broadcast(step))[member]); }

    /// A short way is split evenly, so that no sliver is left.
    [[nodiscard]] EPIFLUX_INLINE Pack towards(Pack distance) const
    {
        const Pack longest = min(where(growth_ > 0, overreach * proposal_, proposal_), broadcast(largest_));
        Pack step = where(distance > longest, distance * (1.0 / 2), distance);
        step = where(distance > 2 * longest, distance * (1.0 / 3), step);
        return where(distance > 3 * longest, proposal_, step);
    }

    EPIFLUX_INLINE void accept(Mask members)
    {
        time_ = where(members, target_, time_);
        // A step that a stop cut short does not shorten the next.
        proposal_ = where(members, bounded(min(ideal_, max(proposal_, growth_ * step_))), proposal_);
        growth_ = where(members, broadcast(most_growth), growth_);
        first_ideal_ = where(members & (first_ideal_ == 0), ideal_, first_ideal_);
    }

    /// The steps in a ramp say little of those after it, and the other way round. What suited the same edge
    /// of the last ramp is a better guess.
    void cross_edge_of_ramp(int member, double ramp)
    {
        Member& own = members_[member];
        if (own.is_in_ramp) {
            own.step_into_ramp = first_ideal_[member];
            if (own.step_out_of_ramp > 0) {
                propose(member, safety * own.step_out_of_ramp);
            }
        } else {
            const bool is_first = own.step_into_ramp == 0;
            own.step_out_of_ramp = is_first ? 0 : first_ideal_[member];
            const double guess = is_first ? ramp / steps_in_first_ramp : own.step_into_ramp;
            propose(member, std::min<double>(proposal_[member], guess));
        }
        own.is_in_ramp = !own.is_in_ramp;
        Lanes::set(first_ideal_, member, 0);
    }

    Judgement judge_one_by_one(const Verdict& verdict, MemberSet running, MemberSet passed)
    {
        Judgement judgement{passed, attempts_ >= next_review_ ? out_of_steps(running) : MemberSet()};
        judgement.accepted -= judgement.failed;
        for (const int member : running - passed - judgement.failed) {
            const double step = step_[member];
            const double error = verdict.error[member];
            const bool is_sound = verdict.is_finite[member] != 0 && verdict.is_negative[member] == 0;
            if (is_sound && is_worth_aiming(member, verdict)) {
                Lanes::set(to_kink_, member, verdict.kink[member] * step);
                ++members_[member].rejections;
            } else if (is_sound && error <= 1) {
                judgement.accepted |= MemberSet::only(member);
            } else if (is_adaptive_ && proposal_[member] > smallest()[member]) {
                const double ideal = is_sound ? ideal_[member] : 0;
                propose(member, std::clamp(ideal, most_shrinking * step, least_shrinking * step));
                Lanes::set(growth_, member, 0);
                ++members_[member].rejections;
            } else {
                const Trouble if_finite = error > 1 ? Trouble::step_too_small : Trouble::negative;
                members_[member].trouble = verdict.is_finite[member] != 0 ? if_finite : Trouble::not_finite;
                judgement.failed |= MemberSet::only(member);
            }
        }
        return judgement;
    }

    /// The error estimate can be blind to a kink within the step, so the step is taken again up to there.
    [[nodiscard]] bool is_worth_aiming(int member, const Verdict& verdict) const
    {
        const double kink = verdict.kink[member];
        return kink < 1 && verdict.error[member] < wild_error && aims_[member] < most_aims &&
               step_[member] > shortest_step_to_aim && kink * step_[member] > smallest()[member];
    }

    MemberSet out_of_steps(MemberSet running)
    {
        MemberSet found;
        next_review_ = INT64_MAX;
        for (const int member : running) {
            Member& own = members_[member];
            if (own.budget.is_spent(attempts_ - 1 - own.first_attempt, time_[member])) {
                own.trouble = Trouble::too_many_steps;
                found |= MemberSet::only(member);
            }
            next_review_ = std::min(next_review_, own.first_attempt + own.budget.first_review());
        }
        return found;
    }

    Pack origin_{}, time_{}, stop_{}, near_end_{};
    Pack target_{}, step_{}, ideal_{}; ///< Of the last attempt.
    Pack proposal_{}; ///< The next step, if no stop is near.
    Pack growth_{}; ///< How many times the last step that may be; 0 after a rejection.
    Pack to_kink_{}; ///< The step to a kink that the last attempt crossed, or 0.
    Pack aims_{}; ///< The attempts in a row that were such steps.
    Pack first_ideal_{}; ///< Of the first step since the last edge of a ramp, or 0 until that has passed.

    const Solver& solver_;
    bool is_adaptive_, is_watchful_;
    double exponent_, largest_;
    std::int64_t attempts_ = 0; ///< Of the batch. Every running member takes part in each.
    std::int64_t next_review_ = INT64_MAX; ///< Before so many, no member can be out of steps.
    Member members_[Lanes::members];
};

EPIFLUX_END_KERNEL
