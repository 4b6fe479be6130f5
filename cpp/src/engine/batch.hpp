#pragma once

#include "engine/control.hpp"
#include "engine/poller.hpp"
#include "engine/recorder.hpp"
#include "engine/schedule/schedule.hpp"
#include "engine/steppers/steppers.hpp"
#include "engine/trough_watch.hpp"
#include "rate_check.hpp"

#include <exception>
#include <memory>
#include <utility>
#include <vector>

EPIFLUX_BEGIN_KERNEL

/// Joins the parts of the engine. Its members go from stop to stop, each with its own time and step.
///
/// A step costs one evaluation for all members, after their stops have been served, which gives the slope for
/// both the curve of the last step and the start of the next. Only where output lies within a step that ends
/// in a jump is a second one needed, before the stop.
template <class Lanes>
class alignas(64) BatchOf final : public Batch {
public:
    BatchOf(const Engine& engine, const Scenario& scenario, const std::vector<Channel>& channels)
        : system_(engine, scenario.model(), channels), state_(system_), measure_(scenario.solver, state_),
          stepper_(make_stepper(scenario.solver.method, system_, state_, measure_)),
          control_(scenario.solver, scenario.model().description().time_dependence, stepper_->error_order()),
          recorder_(system_, state_, channels, measure_.slack()), schedule_(scenario, system_, state_),
          scenario_(scenario), rate_check_(scenario)
    {
        const Model& model = scenario.model();
        if constexpr (watches_troughs) {
            troughs_ = std::make_unique<TroughWatch>(state_.live(), model.groups());
        }
        work_of_step_ = evaluations_in_step * system_.frame().blocks() *
                        (model.rows() + count(model.row_flows()) + model.groups()) * Lanes::parts;
        work_of_stop_ = work_of_contacts + Index{model.groups()} * model.groups();
    }

    ~BatchOf() override {}

    [[nodiscard]] int capacity() const override { return Lanes::members; }

    void load(int member, Task& task) override
    {
        system_.load_parameters(member, task);
        has_new_parameters_ = true;
        schedule_.load(member, task);
        begin(member, task);
    }

    void resume(int member, Task& task, bool has_new_parameters) override
    {
        if (has_new_parameters) {
            system_.load_parameters(member, task);
            has_new_parameters_ = true;
        }
        schedule_.resume(member, task, has_new_parameters);
        begin(member, task);
    }

    MemberSet advance(const Poll& poll) override
    {
        poller_.use(poll);
        if (std::exchange(has_new_parameters_, false)) {
            system_.kernel().prepare();
        }
        while (running_.any()) {
            if (at_stop_.any()) {
                serve_stops();
            }
            // Members that are alike step alike, which is quickest if they also begin together.
            if (ended_.any() && ((running_ - control_.near_end()).any() || !running_.any())) {
                break;
            }
            system_.rate_watch().clear();
            if (std::exchange(has_moved_, false)) {
                close_step();
            }
            take_step();
        }
        return std::exchange(ended_, {});
    }

private:
    static constexpr bool watches_troughs = std::is_same_v<Lanes, GroupLanes>;
    /// For the poller: the evaluations with what comes on top, and a change among a great many dampings.
    static constexpr Index evaluations_in_step = 8, work_of_contacts = 50'000;

    void begin(int member, Task& task)
    {
        if (state_.load(member, task)) {
            recorder_.follow_live_rows();
        }
        measure_.load(member, task);
        control_.load(member, *task.progress, task.times->back());
        recorder_.load(member, task);
        if constexpr (watches_troughs) {
            troughs_->start();
        }
        task.progress->trough.reset();

        evaluations_before_[member] = system_.evaluations();
        tasks_[member] = &task;
        stops_[member] = task.progress->time;
        const MemberSet own = MemberSet::only(member);
        running_ |= own;
        at_stop_ |= own;
        has_moved_ = true;
    }

    void serve_stops()
    {
        const MemberSet arrived = std::exchange(at_stop_, {});
        schedule_.arrive(arrived, stops_, tasks_);
        for (const int member : arrived) {
            if (tasks_[member]->failure) {
                retire(member);
            } else if (tasks_[member]->times->back() <= just_after(stops_[member])) {
                finish(member);
            }
        }

        const MemberSet departing = arrived & running_;
        schedule_.depart(departing, stops_, tasks_);
        for (const int member : departing) {
            if (tasks_[member]->failure) {
                retire(member);
                continue;
            }
            const Stop stop = schedule_.next_stop(member, tasks_[member]->times->back());
            stops_[member] = stop.time;
            control_.depart(member, stop.time, schedule_.ramp(member));
            jumps_ = stop.is_jump ? jumps_ | MemberSet::only(member) : jumps_ - MemberSet::only(member);
        }
        poller_.spend(work_of_stop_);
    }

    /// Lets the stepper see where the members have got to, and writes their output up to there.
    EPIFLUX_INLINE void close_step()
    {
        stepper_->accept(control_.time());
        write_within_step(running_);
        if ((recorder_.due_at(control_.time()) & running_).any()) {
            recorder_.write_present(running_, control_.time());
        }
        if constexpr (watches_troughs) {
            troughs_->observe(control_.time(), state_.now(), tasks_[0]->progress->trough);
        }
    }

    EPIFLUX_INLINE void write_within_step(MemberSet members)
    {
        if (const MemberSet due = members & recorder_.due_before(control_.time()); due.any()) {
            recorder_.write_within(due, *stepper_, control_.time(), control_.step(), poller_);
        }
    }

    EPIFLUX_INLINE void take_step()
    {
        control_.plan();
        const Verdict verdict = stepper_->attempt(control_.time(), control_.step());
        for (const RateWatch::Suspicion& suspicion : system_.rate_watch()) {
            check_rates(suspicion);
        }
        const Judgement judgement = control_.judge(verdict, running_);
        for (const int member : judgement.failed) {
            fail(member);
        }
        poller_.spend(work_of_step_);
        if (!judgement.accepted.any()) {
            return;
        }

        state_.accept(running_ - judgement.accepted);
        has_moved_ = true;
        at_stop_ = judgement.accepted & control_.at_stop();
        if ((at_stop_ & jumps_).any() && (at_stop_ & jumps_ & recorder_.due_before(control_.time())).any()) {
            stepper_->accept(control_.time());
            // Those at a smooth stop always take the slope from after it, whatever their neighbours do.
            write_within_step(running_ - (at_stop_ - jumps_));
        }
        if (!Lanes::across_members && tasks_[0]->step_times != nullptr) {
            tasks_[0]->step_times->push_back(control_.time()[0]);
        }
    }

    /// Works the rates out again for the state before the step, and ends the members for whom one is
    /// negative.
    void check_rates(const RateWatch::Suspicion& suspicion)
    {
        const MemberSet suspects =
            running_ & Lanes::members_where(Lanes::smallest(suspicion.lowest_rate) < 0);
        for (const int member : suspects) {
            try {
                rate_check_.check_at(*tasks_[member]->progress, suspicion.time[member],
                                     state_.plain(state_.now(), member));
            } catch (const InputError&) {
                tasks_[member]->failure = std::current_exception();
                retire(member);
            }
        }
    }

    void finish(int member)
    {
        recorder_.write_present(MemberSet::only(member), control_.time());
        Progress& progress = *tasks_[member]->progress;
        progress.time = stops_[member];
        progress.has_begun = true;
        progress.evaluations += system_.evaluations() - evaluations_before_[member];
        control_.store(member, progress);
        state_.store(member, progress);
        schedule_.store(member, progress);
        retire(member);
    }

    void fail(int member)
    {
        Attempt attempt{control_.time()[member], control_.step()[member], measure_.absolute(member),
                        state_.plain(state_.other(), member)};
        stepper_->describe(member, attempt);
        tasks_[member]->failure =
            std::make_exception_ptr(explain(control_.trouble(member), scenario_, attempt));
        retire(member);
    }

    void retire(int member)
    {
        control_.halt(member);
        running_ -= MemberSet::only(member);
        ended_ |= MemberSet::only(member);
    }

    System<Lanes> system_;
    State<Lanes> state_;
    ErrorMeasure<Lanes> measure_;
    std::unique_ptr<Stepper<Lanes>> stepper_;
    Control<Lanes> control_;
    Recorder<Lanes> recorder_;
    Schedule<Lanes> schedule_;
    std::unique_ptr<TroughWatch> troughs_; ///< Only for a single run.
    const Scenario& scenario_;
    RateCheck rate_check_;
    Poller poller_;
    Index work_of_step_, work_of_stop_;

    Task* tasks_[Lanes::members]{};
    double stops_[Lanes::members]{}; ///< The stop that each member stands at, or heads for.
    std::int64_t evaluations_before_[Lanes::members]{};
    MemberSet running_;
    MemberSet at_stop_; ///< Yet to be served there.
    MemberSet jumps_; ///< Those whose stop is a jump.
    MemberSet ended_; ///< Yet to be reported.
    bool has_new_parameters_ = false;
    bool has_moved_ = false; ///< The stepper has not seen the present state.
};

EPIFLUX_END_KERNEL
