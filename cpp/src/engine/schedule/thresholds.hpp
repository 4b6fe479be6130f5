#pragma once

#include "contacts/triggers.hpp"
#include "engine/schedule/contact_changes.hpp"
#include "engine/state.hpp"

#include <vector>

EPIFLUX_BEGIN_KERNEL

/// The checks of dynamic interventions, which may add a measure to a member's contacts.
template <class Lanes>
class Thresholds final : public Timeline<Lanes> {
public:
    Thresholds(const Model& model, const DynamicNpis& npis, double ramp, const State<Lanes>& state,
               ContactChanges<Lanes>& contacts)
        : Timeline<Lanes>(contacts.jumps), model_(model), npis_(npis), ramp_(ramp), state_(state),
          contacts_(contacts),
          indicator_(model.rows_of(npis.indicator.empty() ? model.description().indicator : npis.indicator))
    {}

    ~Thresholds() override {}

    void load(int member, const Task& task) override
    {
        this->due[member] = next_trigger_check(npis_, *task.progress);
    }

    void resume(int member, const Task& task, bool /*has_new_parameters*/) override { load(member, task); }

    void serve(int member, double time, const Task& task) override
    {
        Progress& progress = *task.progress;
        progress.time = time;
        if (check_triggers(npis_, ramp_, people_in_indicator(member), progress)) {
            contacts_.add(member, progress.measures.back());
        }
        this->due[member] = std::max(next_trigger_check(npis_, progress), just_after(just_after(time)));
    }

private:
    [[nodiscard]] double people_in_indicator(int member) const
    {
        double people = 0;
        for (const int row : indicator_) {
            for (int group = 0; group < model_.groups(); ++group) {
                people += Lanes::get(state_.now(), model_.rows(), row, group, member);
            }
        }
        return people;
    }

    const Model& model_;
    const DynamicNpis& npis_;
    double ramp_;
    const State<Lanes>& state_;
    ContactChanges<Lanes>& contacts_;
    std::vector<int> indicator_;
};

EPIFLUX_END_KERNEL
