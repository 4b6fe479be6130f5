// Compiled once for each instruction set.
#include "engine/integrator.hpp"
#include "engine/probe.hpp"

EPIFLUX_BEGIN_KERNEL

Outline Engine::outline(const Model& model) const
{
    const Frame<GroupLanes> frame(model);
    const Buffer<Pack> state(frame.blocks(), frame.rows());
    const auto kernel = make(model, frame);
    const Buffer<Pack> change(frame.blocks() * frame.rows() + kernel->kinks());
    std::vector<RowFlow> flows;
    kernel->record(state.data(), change.data(), {nullptr, 0, false, &flows});
    return {std::move(flows), frame.was_time_read()};
}

std::unique_ptr<Runner> Engine::runner(Layout layout, const Scenario& scenario, const Outputs& outputs,
                                       const Poll& poll) const
{
    if (layout == Layout::groups) {
        return std::make_unique<Integrator<GroupLanes>>(*this, scenario, outputs, poll);
    }
    if (layout == Layout::members) {
        return std::make_unique<Integrator<MemberLanes>>(*this, scenario, outputs, poll);
    }
    return std::make_unique<Integrator<DualLanes>>(*this, scenario, outputs, poll);
}

std::unique_ptr<Probe> Engine::probe(const Scenario& scenario, const Progress& progress) const
{
    return std::make_unique<EngineProbe>(*this, scenario, progress);
}

EPIFLUX_END_KERNEL
