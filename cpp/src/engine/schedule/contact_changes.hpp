#pragma once

#include "contacts/cursor.hpp"
#include "engine/schedule/timeline.hpp"

#include <epiflux/kernel/mixing.hpp>

#include <algorithm>
#include <vector>

EPIFLUX_BEGIN_KERNEL

/// The starts and ends of the ramps of dampings, at which the mixing gets new matrices.
template <class Lanes>
class ContactChanges final : public Timeline<Lanes> {
public:
    /// In days. At the edges of a shorter ramp the slope changes so fast that it counts as a jump.
    static constexpr double shortest_smooth_ramp = 1e-4;

    ContactChanges(const Scenario& scenario, Mixing<Lanes>& mixing)
        : Timeline<Lanes>(scenario.contacts().ramp() < shortest_smooth_ramp), contacts_(scenario.contacts()),
          mixing_(mixing), first_damping_(scenario.first_input(InputKind::damping))
    {
        members_.reserve(Lanes::members);
        for (int member = 0; member < Lanes::members; ++member) {
            members_.push_back({ContactCursor<double>(contacts_, Lanes::parts > 1)});
        }
    }

    ~ContactChanges() override {}

    void load(int member, const Task& task) override
    {
        Member& own = members_[member];
        own.cursor.restart(task.inputs + first_damping_, task.progress->measures);
        own.slopes.clear();
        own.slopes.reserve(task.directions.size());
        for (int index = 0; index < count(task.directions); ++index) {
            load_slopes(own, 1 + index, task.inputs, task.directions[index].inputs);
        }
        this->due[member] = -infinity;
    }

    void serve(int member, double time, const Task& /*task*/) override
    {
        Member& own = members_[member];
        own.cursor.move_to(time);
        const int terms = own.cursor.terms();
        for (int term = 0; term < terms; ++term) {
            mixing_.set_term(member, term, 0, own.cursor.term(term));
        }
        for (Slopes& slopes : own.slopes) {
            slopes.cursor.move_to(time);
            for (int term = 0; term < terms; ++term) {
                mixing_.set_term(member, term, slopes.part, &slopes.cursor.term(term)->slope,
                                 sizeof(Tangent) / sizeof(double));
            }
        }
        mixing_.set_ramp(member, terms, terms > 1 ? own.cursor.ramp_start() : 0, contacts_.ramp());
        this->due[member] = own.cursor.next_breakpoint();
    }

    /// Takes a measure that a threshold has just triggered.
    void add(int member, const Measure& measure)
    {
        Member& own = members_[member];
        own.cursor.add(measure);
        for (Slopes& slopes : own.slopes) {
            slopes.cursor.add(measure);
        }
        this->due[member] = std::min(this->due[member], own.cursor.next_breakpoint());
    }

    [[nodiscard]] double ramp(int member) const
    {
        return members_[member].cursor.terms() > 1 ? contacts_.ramp() : 0;
    }

private:
    /// The derivative of the contacts in a direction that varies a damping.
    struct Slopes {
        int part;
        std::vector<Tangent> inputs;
        ContactCursor<Tangent> cursor;
    };

    struct Member {
        ContactCursor<double> cursor;
        std::vector<Slopes> slopes{};
    };

    void load_slopes(Member& member, int part, const double* inputs, const std::vector<double>& seeds)
    {
        if (std::count(seeds.begin() + first_damping_, seeds.end(), 0.0) == count(seeds) - first_damping_) {
            return;
        }
        Slopes& slopes =
            member.slopes.emplace_back(Slopes{part, {}, ContactCursor<Tangent>(contacts_, true)});
        for (int input = first_damping_; input < count(seeds); ++input) {
            slopes.inputs.emplace_back(inputs[input], seeds[input]);
        }
        slopes.cursor.restart(slopes.inputs.data(), {});
    }

    const Contacts& contacts_;
    Mixing<Lanes>& mixing_;
    int first_damping_;
    std::vector<Member> members_;
};

EPIFLUX_END_KERNEL
