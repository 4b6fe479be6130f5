// Compiled once for each instruction set.
#include "engine/batch.hpp"
#include "engine/probe.hpp"

EPIFLUX_BEGIN_KERNEL

Outline Engine::outline(const Model& model) const
{
    const Frame<GroupLanes> frame(model);
    const Buffer<Pack> state(frame.blocks(), frame.rows());
    const auto kernel = make(model, frame);
    const Buffer<Pack> change(frame.blocks() * frame.rows() + kernel->kinks());
    std::vector<RowFlow> flows;
    Ledger<Pack> ledger;
    ledger.declared = &flows;
    kernel->inspect(state.data(), change.data(), ledger);
    return {std::move(flows), frame.was_time_read()};
}

std::unique_ptr<Batch> Engine::batch(Layout layout, const Scenario& scenario,
                                     const std::vector<Channel>& channels) const
{
    if (layout == Layout::groups) {
        return std::make_unique<BatchOf<GroupLanes>>(*this, scenario, channels);
    }
    if (layout == Layout::members) {
        return std::make_unique<BatchOf<MemberLanes>>(*this, scenario, channels);
    }
    return std::make_unique<BatchOf<DualLanes>>(*this, scenario, channels);
}

std::unique_ptr<Probe> Engine::probe(const Scenario& scenario, const Progress& progress) const
{
    return std::make_unique<EngineProbe>(*this, scenario, progress);
}

EPIFLUX_END_KERNEL
