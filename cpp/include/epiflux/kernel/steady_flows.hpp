#pragma once

#include <epiflux/numeric/buffer.hpp>
#include <epiflux/numeric/lanes.hpp>

#include <algorithm>

#include <utility>
#include <vector>

EPIFLUX_BEGIN_KERNEL

/// Flows between rows at rates per person that stay the same throughout a run. Most lead to the next row and
/// are passed on in a register; the others are gathered by their targets. Either way a row is stored once or
/// twice, where flow by flow it would be stored for each flow.
template <class Number>
class SteadyFlows {
public:
    SteadyFlows(std::vector<RowFlow> flows, Index blocks, Index rows)
        : flows_(std::move(flows)), rows_(rows), links_(count(flows_)), rates_(blocks, links_),
          onward_(blocks, rows), losses_(blocks, rows), jump_rates_(blocks, links_)
    {
        std::vector<std::pair<int, int>> by_target;
        for (int link = 0; link < links_; ++link) {
            const RowFlow& flow = flows_[link];
            is_chain_ = is_chain_ && flow.target == flow.source + 1;
            if (flow.target != outside && flow.target != flow.source + 1) {
                by_target.emplace_back(flow.target, link);
            }
        }
        std::sort(by_target.begin(), by_target.end());
        for (const auto& [target, link] : by_target) {
            if (!jumps_.empty() && jumps_.back().target == target) {
                jumps_.back().target = outside;
            }
            jumps_.push_back({flows_[link].source, target});
            jump_links_.push_back(link);
        }
    }

    [[nodiscard]] const std::vector<RowFlow>& flows() const { return flows_; }

    /// Set a block's rates through this, and then call `prepare`.
    [[nodiscard]] Number& rate(Index block, Index link) const { return rates_[block * links_ + link]; }

    void prepare(Index block)
    {
        Number* const onward = &onward_[block * rows_];
        Number* const losses = &losses_[block * rows_];
        for (Index row = 0; row < rows_; ++row) {
            onward[row] = losses[row] = Number{};
        }
        for (Index link = 0; link < links_; ++link) {
            const RowFlow& flow = flows_[link];
            losses[flow.source] += rate(block, link);
            if (flow.target == flow.source + 1) {
                onward[flow.source] += rate(block, link);
            }
        }
        for (int jump = 0; jump < count(jumps_); ++jump) {
            jump_rates_[block * links_ + jump] = rate(block, jump_links_[jump]);
        }
    }

    /// Sets `change` to what these flows make of a block's state, and gives the sum of that state.
    EPIFLUX_INLINE Number apply(Index block, const Number* state, Number* change) const
    {
        const Number* const onward = &onward_[block * rows_];
        if (is_chain_) {
            return pass_on<true>(onward, onward, state, change);
        }
        const Number people = pass_on<false>(onward, &losses_[block * rows_], state, change);
        const Number* rate = &jump_rates_[block * links_];
        Number arriving{};
        for (const Jump jump : jumps_) {
            arriving += *rate++ * state[jump.source];
            if (jump.target != outside) {
                change[jump.target] += arriving;
                arriving = Number{};
            }
        }
        return people;
    }

private:
    template <bool IsChain>
    EPIFLUX_INLINE Number pass_on(const Number* onward, const Number* losses, const Number* state,
                                  Number* change) const
    {
        Number arriving{};
        Number even{};
        Number odd{};
#pragma GCC unroll 2
        for (Index row = 0, rows = rows_; row < rows; ++row) {
            const Number& people = in_register(state[row]);
            const Number passed = onward[row] * people;
            change[row] = IsChain ? arriving - passed : arriving - losses[row] * people;
            arriving = passed;
            // Two sums that take turns do not wait for each other.
            const Number sum = even + people;
            even = odd;
            odd = sum;
        }
        return even + odd;
    }

    /// Sorted by target, which only the last of those that share it names.
    struct Jump {
        int source, target;
    };

    std::vector<RowFlow> flows_;
    Index rows_, links_;
    Buffer<Number> rates_;
    Buffer<Number> onward_, losses_; ///< The rates out of each row: to the next, and in all.
    bool is_chain_ = true; ///< Then those are the same.
    Buffer<Number> jump_rates_;
    std::vector<Jump> jumps_;
    std::vector<int> jump_links_;
};

EPIFLUX_END_KERNEL
