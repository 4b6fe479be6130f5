#pragma once

#include <epiflux/numeric/buffer.hpp>
#include <epiflux/numeric/lanes.hpp>

#include <vector>

EPIFLUX_BEGIN_KERNEL

/// Flows between rows at rates per person that stay the same throughout a run. Gathered by their targets,
/// they cost one store a row, where flow by flow they would cost three.
template <class Number>
class SteadyFlows {
public:
    SteadyFlows(const std::vector<RowFlow>& flows, Index blocks, Index rows)
        : flows_(flows), rows_(rows), links_(count(flows)), rates_(blocks, links_), lines_(blocks, rows),
          first_links_(rows, -1), first_sources_(rows)
    {
        for (int link = 0; link < links_; ++link) {
            const RowFlow& flow = flows[link];
            if (flow.target != outside && first_links_[flow.target] < 0) {
                first_links_[flow.target] = link;
                first_sources_[flow.target] = flow.source;
            } else if (flow.target != outside) {
                further_.push_back({flow.source, flow.target, link});
            }
        }
    }

    [[nodiscard]] const std::vector<RowFlow>& flows() const { return flows_; }

    /// Set a block's rates through this, and then call `prepare`.
    [[nodiscard]] Number& rate(Index block, Index link) const { return rates_[block * links_ + link]; }

    void prepare(Index block)
    {
        Line* lines = &lines_[block * rows_];
        for (Index row = 0; row < rows_; ++row) {
            lines[row] = {first_links_[row] < 0 ? Number{} : rate(block, first_links_[row]), Number{}};
        }
        for (Index link = 0; link < links_; ++link) {
            lines[flows_[link].source].loss += rate(block, link);
        }
    }

    /// Sets `change` to what these flows make of a block's state.
    EPIFLUX_INLINE void apply(Index block, const Number* state, Number* change) const
    {
        const Line* const lines = &lines_[block * rows_];
        const Number* const rates = &rate(block, 0);
        const int* const sources = first_sources_.data();
        for (Index row = 0, rows = rows_; row < rows; ++row) {
            change[row] = lines[row].gain * state[sources[row]] - lines[row].loss * state[row];
        }
        for (const Further& flow : further_) {
            change[flow.target] += rates[flow.link] * state[flow.source];
        }
    }

private:
    /// The rate of a row's first inflow, and the sum of those of its outflows.
    struct Line {
        Number gain, loss;
    };

    struct Further {
        int source, target, link;
    };

    const std::vector<RowFlow>& flows_;
    Index rows_, links_;
    Buffer<Number> rates_;
    Buffer<Line> lines_;
    std::vector<int> first_links_, first_sources_;
    std::vector<Further> further_;
};

EPIFLUX_END_KERNEL
