#pragma once

#include "engine/schedule/contact_changes.hpp"
#include "engine/schedule/doses.hpp"
#include "engine/schedule/stretches.hpp"
#include "engine/schedule/thresholds.hpp"

#include <memory>
#include <vector>

EPIFLUX_BEGIN_KERNEL

/// Where a member must stop next.
struct Stop {
    double time;
    bool is_jump; ///< The state or its slope may differ on the two sides.
};

/// Each member's next stop, and what happens there.
///
/// A stop has two halves. On *arrival* people are moved, and then output is written and a task may end. On
/// *departure* thresholds are checked and contacts change. So a run in pieces does each thing exactly once,
/// and a check sees what was changed between the pieces.
template <class Lanes>
class Schedule {
public:
    /// Every timeline is listed here, in the order in which things happen at one time.
    Schedule(const Scenario& scenario, System<Lanes>& system, State<Lanes>& state)
    {
        const Model& model = scenario.model();
        timelines_.push_back(std::make_unique<Stretches<Lanes>>(system));
        if (!model.description().moves.empty()) {
            timelines_.push_back(std::make_unique<Doses<Lanes>>(system, state));
        }

        first_of_departure_ = count(timelines_);
        auto contacts = std::make_unique<ContactChanges<Lanes>>(scenario, system.frame().mixing());
        contacts_ = contacts.get();
        if (const auto& npis = scenario.contacts().dynamic_npis()) {
            timelines_.push_back(std::make_unique<Thresholds<Lanes>>(model, *npis, scenario.contacts().ramp(),
                                                                     state, *contacts));
        }
        timelines_.push_back(std::move(contacts));
    }

    void load(int member, const Task& task)
    {
        for (const auto& timeline : timelines_) {
            timeline->load(member, task);
        }
    }

    void resume(int member, const Task& task, bool has_new_parameters)
    {
        for (const auto& timeline : timelines_) {
            timeline->resume(member, task, has_new_parameters);
        }
    }

    void store(int member, Progress& progress) const
    {
        for (const auto& timeline : timelines_) {
            timeline->store(member, progress);
        }
    }

    /// `times` and `tasks` are by member. One that meets bad input gets it as its task's failure.
    void arrive(MemberSet members, const double* times, Task* const* tasks)
    {
        serve(0, first_of_departure_, members, times, tasks);
    }

    void depart(MemberSet members, const double* times, Task* const* tasks)
    {
        serve(first_of_departure_, count(timelines_), members, times, tasks);
    }

    /// The next stop of a member that has departed, and whose task ends at `end`.
    [[nodiscard]] Stop next_stop(int member, double end) const
    {
        double first = end;
        double first_jump = end;
        for (const auto& timeline : timelines_) {
            const double due = timeline->due[member];
            first = std::min(first, due);
            first_jump = timeline->jumps ? std::min(first_jump, due) : first_jump;
        }
        const double time = just_after(first) >= end ? end : first;
        return {time, first_jump <= just_after(time)};
    }

    /// The length of the ramp that a member's contacts are in, or 0.
    [[nodiscard]] double ramp(int member) const { return contacts_->ramp(member); }

private:
    void serve(int first, int end, MemberSet members, const double* times, Task* const* tasks)
    {
        for (int position = first; position < end; ++position) {
            Timeline<Lanes>& timeline = *timelines_[position];
            bool has_served = false;
            for (const int member : members) {
                if (timeline.due[member] > just_after(times[member])) {
                    continue;
                }
                has_served = true;
                try {
                    timeline.serve(member, times[member], *tasks[member]);
                } catch (const InputError&) {
                    tasks[member]->failure = std::current_exception();
                }
            }
            if (has_served) {
                timeline.complete();
            }
        }
    }

    std::vector<std::unique_ptr<Timeline<Lanes>>> timelines_;
    int first_of_departure_;
    const ContactChanges<Lanes>* contacts_;
};

EPIFLUX_END_KERNEL
