#pragma once

#include "engine/schedule/timeline.hpp"
#include "engine/system.hpp"

#include <vector>

EPIFLUX_BEGIN_KERNEL

/// The breakpoints of a model and the knots of its tables. Between two of them lies a stretch, in which the
/// equations are smooth in time.
template <class Lanes>
class Stretches final : public Timeline<Lanes> {
public:
    explicit Stretches(System<Lanes>& system) : Timeline<Lanes>(true), system_(system) {}
    ~Stretches() override {}

    void load(int member, const Task& /*task*/) override { this->due[member] = -infinity; }

    void resume(int member, const Task& task, bool has_new_parameters) override
    {
        if (has_new_parameters) {
            load(member, task);
        }
    }

    void serve(int member, double time, const Task& task) override
    {
        const Model& model = system_.model();
        const double now = just_after(time);
        Lanes::set(beginning_, member, now);
        double end = model.next_breakpoint(now, {task.progress->parameters.data(), model.groups()});
        const std::vector<Table>& tables = model.description().tables;
        for (int index = 0; index < count(tables); ++index) {
            const Table::Piece piece = tables[index].piece_at(now);
            end = std::min(end, piece.end);
            system_.frame().set_table(member, index, tables[index], piece);
        }
        this->due[member] = std::max(end, just_after(now));
    }

    void complete() override { system_.kernel().begin_stretch(beginning_); }

private:
    Pack beginning_{};
    System<Lanes>& system_;
};

EPIFLUX_END_KERNEL
