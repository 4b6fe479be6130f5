#pragma once

#include "contacts/triggers.hpp"
#include "engine/control.hpp"
#include "engine/failure.hpp"
#include "engine/moves.hpp"
#include "engine/recorder.hpp"
#include "engine/trough_watch.hpp"
#include "rate_check.hpp"

#include <exception>
#include <vector>

EPIFLUX_BEGIN_KERNEL

/// Runs a batch of members side by side, each with its own time and step, from stop to stop. A stop is a
/// breakpoint of the model or the contacts, a check of the thresholds, or the end. On arriving there people
/// are moved and output is written; on leaving, thresholds are checked. So a run in pieces does each exactly
/// once.
template <class Lanes>
class alignas(64) Integrator final : public Runner {
public:
    using Number = typename Lanes::Number;

    Integrator(const Engine& engine, const Scenario& scenario, const Outputs& outputs, const Poll& poll)
        : system_(engine, scenario), recorder_(system_.frame(), outputs), scenario_(scenario),
          model_(scenario.model()), outputs_(outputs), poll_(poll), stepper_(system_, model_, outputs),
          moves_(system_, model_, outputs),
          troughs_(watches_troughs ? LiveRows::most_spans(model_, system_.frame().blocks()) : 0,
                   model_.groups()),
          watches_rates_(model_.description().reports_lowest_rate), times_(outputs.times().data()),
          end_(outputs.times().back()), output_count_(count(outputs.times()))
    {
        if (const auto& npis = scenario.contacts().dynamic_npis()) {
            indicator_ =
                model_.rows_of(npis->indicator.empty() ? model_.description().indicator : npis->indicator);
        }
        const Index blocks = system_.frame().blocks();
        output_work_ = blocks * count(outputs.channels()) * Lanes::parts;
        step_work_ =
            8 * blocks * (model_.rows() + count(model_.row_flows()) + model_.groups()) * Lanes::parts;
    }

    ~Integrator() override {}

    [[nodiscard]] int width() const override { return Lanes::members; }

    void run(Task* tasks, int task_count) override
    {
        load(tasks, task_count);
        if (scenario_.solver.method == Method::cash_karp) {
            integrate<cash_karp>();
        } else if (scenario_.solver.method == Method::rk4) {
            integrate<rk4>();
        } else {
            integrate<euler>();
        }
    }

private:
    static constexpr bool watches_troughs = std::is_same_v<Lanes, GroupLanes>;

    struct Track : Controller {
        Task* task = nullptr; ///< Null while the lane is idle.
        double stop = 0, model_stop = -infinity, contact_stop = -infinity, check = infinity;
        bool is_at_stop = true, stop_is_jump = false, needs_slope = true;
        Index next_output = 0;
        std::int64_t evaluations = 0;
    };

    void load(Task* tasks, int task_count)
    {
        const int groups = model_.groups();
        stepper_.clear();
        stepper_.live.find(model_, outputs_, static_cast<int>(system_.frame().blocks()), tasks, task_count);

        tolerances_.relative = scenario_.solver.rel_tol;

        for (int member = 0; member < Lanes::members; ++member) {
            // Spare lanes idle on the first member's values, which are known to be harmless.
            Task& task = tasks[member < task_count ? member : 0];
            Progress& progress = *task.progress;
            progress.integrals.resize(outputs_.integrals().size() * groups);
            system_.load(member, task.inputs, progress, task.directions);
            moves_.load(member, progress);
            Lanes::load_all(stepper_.state, model_.rows(), member, 0, progress.state.data(), groups);
            Lanes::load_all(stepper_.integrals(), count(outputs_.integrals()), member, 0,
                            progress.integrals.data(), groups);
            for (int index = 0; index < count(task.directions); ++index) {
                Lanes::load_all(stepper_.state, model_.rows(), member, 1 + index,
                                task.directions[index].state.data(), groups);
            }
            for (int index = 0; index < directions_per_pass; ++index) {
                tolerances_.slope_units[index] =
                    index < count(task.directions) ? 1 / task.directions[index].scale : 1;
            }
            const double absolute = scenario_.solver.absolute_tolerance(progress.population);
            Lanes::set(tolerances_.absolute, member, absolute);
            Lanes::set(tolerances_.plenty, member,
                       std::max(PoolTolerance::plenty(absolute, tolerances_.relative), TroughWatch::wave));
            Lanes::set(slack_, member, 10 * absolute + 1e-14 * progress.population);

            Track& track = tracks_[member] = Track();
            track.task = member < task_count ? &task : nullptr;
            track.start(scenario_.solver, model_.description().time_dependence, progress, end_);
            progress.trough.reset();
        }
        system_.prepare();
        if constexpr (watches_troughs) {
            troughs_.start(stepper_.live);
        }
        recorder_.plan(stepper_.live, system_.size(), slack_);
        running_ = task_count;
    }

    template <const Tableau& Rule>
    void integrate()
    {
        serve_stops();
        while (running_ > 0) {
            Pack time{};
            Pack step{};
            for (int member = 0; member < Lanes::members; ++member) {
                Track& track = tracks_[member];
                track.is_accepted = false;
                if (track.task != nullptr) {
                    track.plan(Rule.is_adaptive, track.stop);
                    Lanes::set(step, member, track.step);
                }
                Lanes::set(time, member, track.time);
            }
            renew_slopes(time);
            const Verdict verdict = stepper_.template attempt<Rule>(time, step, tolerances_);
            if (watches_rates_) {
                watch_rates(Rule);
            }
            if constexpr (watches_troughs) {
                if (const Task* task = tracks_[0].task) {
                    troughs_.observe(stepper_.live, time, stepper_.pool_people(), task->progress->trough);
                }
            }
            for (int member = 0; member < Lanes::members; ++member) {
                if (tracks_[member].task != nullptr) {
                    judge<Rule>(member, verdict);
                }
            }
            if (complete<Rule>(time, step)) {
                serve_stops();
            }
            spend(step_work_);
        }
    }

    EPIFLUX_INLINE void renew_slopes(Pack time)
    {
        Mask members{};
        int needy = 0;
        for (int member = 0; member < Lanes::members; ++member) {
            Track& track = tracks_[member];
            if (track.task != nullptr && track.needs_slope) {
                members[member] = -1;
                ++needy;
                ++track.evaluations;
                track.needs_slope = false;
            }
        }
        if (needy == running_) {
            stepper_.renew_slope(time);
        } else if (Lanes::across_members && needy > 0) {
            stepper_.renew_slope(time, members);
        }
    }

    /// Ends the members whose last attempt has met a time at which a rate is negative.
    void watch_rates(const Tableau& rule)
    {
        Pack lowest = stepper_.last_kink(0);
        for (int stage = 1; stage < rule.stages; ++stage) {
            lowest = min(stepper_.last_kink(stage), lowest);
        }
        for (int stage = 0; any_less(lowest, Pack{}) && stage < rule.stages; ++stage) {
            const Pack rates = -Lanes::largest(-stepper_.last_kink(stage));
            for (int member = 0; member < Lanes::members; ++member) {
                if (tracks_[member].task != nullptr && rates[member] < 0) {
                    check_rates_within_step(member, rule.c[stage]);
                }
            }
        }
    }

    /// A stage's own state may lie below 0, so the rates are worked out again for the state before the step.
    void check_rates_within_step(int member, double fraction)
    {
        Track& track = tracks_[member];
        try {
            check_rates_at(scenario_, *track.task->progress, track.time + fraction * track.step,
                           plain(stepper_.state, member));
        } catch (const InputError&) {
            retire(track, std::current_exception());
        }
    }

    template <const Tableau& Rule>
    EPIFLUX_INLINE void judge(int member, const Verdict& verdict)
    {
        Track& track = tracks_[member];
        track.evaluations += Rule.stages - 1;
        const Outcome outcome{verdict.error[member], verdict.kink[member], verdict.size[member] < 1e100,
                              verdict.lowest[member] < -slack_[member]};
        if (const auto trouble = track.judge(Rule.is_adaptive, outcome)) {
            fail(member, *trouble);
        }
    }

    /// Writes the output within the accepted steps and moves on. True if a member has come to a stop.
    template <const Tableau& Rule>
    EPIFLUX_INLINE bool complete(Pack time, Pack step)
    {
        Mask members{};
        int accepted = 0;
        bool has_output = false;
        bool needs_end_slope = false;
        bool has_arrival = false;
        for (int member = 0; member < Lanes::members; ++member) {
            Track& track = tracks_[member];
            if (track.is_accepted) {
                members[member] = -1;
                ++accepted;
                track.is_at_stop = track.target == track.stop;
                track.needs_slope = track.is_at_stop && track.stop_is_jump;
                const bool writes = has_output_within(track);
                track.evaluations += writes || !track.needs_slope ? 1 : 0;
                has_output = has_output || writes;
                needs_end_slope = needs_end_slope || writes || !track.needs_slope;
                has_arrival = has_arrival || track.is_at_stop;
                track.time = track.target;
                if (track.task->step_times != nullptr) {
                    track.task->step_times->push_back(track.time);
                }
            }
        }
        if (needs_end_slope) {
            stepper_.evaluate(time + step, stepper_.next, stepper_.slopes[Stepper<Lanes>::end_slope]);
        }
        if (has_output) {
            if constexpr (Lanes::across_members) {
                write_for_members<Rule>(time, step);
            } else {
                write_within<Rule>(time, step);
            }
        }
        if (accepted == running_) {
            stepper_.accept();
        } else if (Lanes::across_members && accepted > 0) {
            stepper_.accept(members);
        }
        return has_arrival;
    }

    /// The last output time is a stop, so the list never runs out here.
    [[nodiscard]] EPIFLUX_INLINE bool has_output_within(const Track& track) const
    {
        return track.is_accepted && just_after(times_[track.next_output]) < track.target;
    }

    template <const Tableau& Rule>
    EPIFLUX_INLINE void write_within(Pack time, Pack step)
    {
        constexpr Index batch = 16;
        const Pack rate = 1 / step;
        Track& track = tracks_[0];
        do {
            const Index first = track.next_output;
            Pack fractions[batch];
            Index outputs = 0;
            for (; outputs < batch && has_output_within(track); ++outputs) {
                fractions[outputs] = (times_[track.next_output++] - time) * rate;
            }
            recorder_.template write_within<Rule>(stepper_, step, *track.task, first, fractions, outputs);
            spend(outputs * output_work_);
        } while (has_output_within(track));
    }

    /// In each round every member takes its own next output time.
    template <const Tableau& Rule>
    void write_for_members(Pack time, Pack step)
    {
        recorder_.template fit<Rule>(stepper_, step);
        const Pack rate = 1 / step;
        for (bool has_more = true; has_more;) {
            Pack when{};
            for (int member = 0; member < Lanes::members; ++member) {
                Lanes::set(when, member, times_[tracks_[member].next_output]);
            }
            recorder_.interpolate((when - time) * rate);
            has_more = false;
            for (int member = 0; member < Lanes::members; ++member) {
                Track& track = tracks_[member];
                if (has_output_within(track)) {
                    recorder_.write(member, *track.task, track.next_output++);
                    has_more = has_more || has_output_within(track);
                }
            }
            spend(output_work_);
        }
    }

    void serve_stops()
    {
        bool has_new_stretch = false;
        bool has_output = false;
        for (int member = 0; member < Lanes::members; ++member) {
            Track& track = tracks_[member];
            if (track.task == nullptr || !track.is_at_stop) {
                continue;
            }
            has_output = has_output || times_[track.next_output] <= just_after(track.time);
            if (track.model_stop <= just_after(track.time)) {
                if (track.steps > 0 || !track.task->progress->has_begun) {
                    moves_.request(member, track.time);
                }
                track.model_stop = system_.move_model(member, track.time);
                track.needs_slope = has_new_stretch = true;
            }
        }
        if (has_new_stretch) {
            system_.begin_stretch();
            moves_.apply(stepper_);
        }
        if (has_output) {
            recorder_.take(stepper_.state);
        }
        for (int member = 0; member < Lanes::members; ++member) {
            if (tracks_[member].task != nullptr && tracks_[member].is_at_stop) {
                serve_stop(member);
            }
        }
    }

    void serve_stop(int member)
    {
        Track& track = tracks_[member];
        track.is_at_stop = false;
        for (; times_[track.next_output] <= just_after(track.time); ++track.next_output) {
            recorder_.write(member, *track.task, track.next_output);
            if (track.next_output + 1 == output_count_) {
                finish(member);
                return;
            }
        }
        try {
            depart(member);
        } catch (const InputError&) {
            retire(track, std::current_exception());
        }
    }

    void depart(int member)
    {
        Track& track = tracks_[member];
        const Contacts& contacts = scenario_.contacts();
        const double now = just_after(track.time);
        if (const auto& npis = contacts.dynamic_npis()) {
            Progress& progress = *track.task->progress;
            progress.time = track.time;
            if (next_trigger_check(*npis, progress) <= now &&
                check_triggers(*npis, contacts.ramp(), indicator(member), progress)) {
                system_.add_measure(member, progress.measures.back());
                track.contact_stop = std::min(track.contact_stop, system_.contact_breakpoint(member));
            }
            track.check = std::max(next_trigger_check(*npis, progress), just_after(now));
        }
        // The edge of a ramp is smooth enough for the slope to carry over, unless the ramp is all but a step.
        const bool contacts_jump = contacts.ramp() < 1e-4;
        if (track.contact_stop <= now) {
            system_.move_contacts(member, track.time);
            spend(50'000 + Index{model_.groups()} * model_.groups());
            track.contact_stop = system_.contact_breakpoint(member);
            track.needs_slope = track.needs_slope || contacts_jump;
            if (system_.is_in_ramp(member)) {
                track.enter_ramp(contacts.ramp());
            }
        }
        track.stop = std::min({track.model_stop, track.contact_stop, track.check, end_});
        if (just_after(track.stop) >= end_) {
            track.stop = end_;
        }
        const double next = just_after(track.stop);
        track.stop_is_jump =
            track.model_stop <= next || end_ <= next || (contacts_jump && track.contact_stop <= next);
    }

    [[nodiscard]] double indicator(int member) const
    {
        double people = 0;
        for (const int row : indicator_) {
            for (int group = 0; group < model_.groups(); ++group) {
                people += Lanes::get(stepper_.state, model_.rows(), row, group, member);
            }
        }
        return people;
    }

    void finish(int member)
    {
        Track& track = tracks_[member];
        Progress& progress = *track.task->progress;
        progress.time = track.time;
        progress.step = track.proposal();
        progress.has_begun = true;
        progress.steps += track.steps;
        progress.rejected_steps += track.rejected_steps;
        progress.evaluations += track.evaluations;
        Lanes::store_all(stepper_.state, model_.rows(), member, 0, progress.state.data(), model_.groups());
        Lanes::store_all(stepper_.integrals(), count(outputs_.integrals()), member, 0,
                         progress.integrals.data(), model_.groups());
        moves_.store(member, progress);
        retire(track, nullptr);
    }

    void fail(int member, Trouble trouble)
    {
        Track& track = tracks_[member];
        Attempt attempt{
            track.time, track.step, tolerances_.absolute[member], plain(stepper_.next, member), {}};
        for (int stage = 0; stage < tableau_of(scenario_.solver.method).stages; ++stage) {
            attempt.slopes.push_back(plain(stepper_.slopes[stage], member));
        }
        retire(track, std::make_exception_ptr(explain(trouble, scenario_, attempt)));
    }

    [[nodiscard]] std::vector<double> plain(Number* vector, int member) const
    {
        std::vector<double> values(static_cast<std::size_t>(model_.rows()) * model_.groups());
        Lanes::store_all(vector, model_.rows(), member, 0, values.data(), model_.groups());
        return values;
    }

    void retire(Track& track, const std::exception_ptr& failure)
    {
        track.task->failure = failure;
        track.task = nullptr;
        --running_;
    }

    EPIFLUX_INLINE void spend(Index work)
    {
        work_ += work;
        if (work_ > 1'000'000 && poll_) {
            work_ = 0;
            poll_();
        }
    }

    System<Lanes> system_;
    Recorder<Lanes> recorder_;
    Tolerances tolerances_{};
    Pack slack_{}; ///< How far below zero a value may be taken for zero.
    const Scenario& scenario_;
    const Model& model_;
    const Outputs& outputs_;
    const Poll& poll_;
    Stepper<Lanes> stepper_;
    Moves<Lanes> moves_;
    TroughWatch troughs_;
    bool watches_rates_;

    const double* times_;
    double end_;
    Index output_count_;
    std::vector<int> indicator_;
    Track tracks_[Lanes::members];
    int running_ = 0;
    Index work_ = 0, step_work_, output_work_;
};

EPIFLUX_END_KERNEL
