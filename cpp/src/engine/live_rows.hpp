#pragma once

#include <epiflux/kernel/backend.hpp>

#include <vector>

namespace epiflux {

/// The rows that can ever hold anybody in a batch of runs. The solver leaves the others out.
struct LiveRows {
    /// The entries of `positions` up to `end`: first all that are in no pool, then each pool in each block.
    struct Span {
        int end;
        int carriers_end; ///< In a pool, where those who are past infecting begin.
        int pool, block;
    };
    static constexpr int first_pool_span = 1;

    static std::ptrdiff_t most_spans(const Model& model, std::ptrdiff_t blocks)
    {
        return first_pool_span + count(model.pools()) * blocks;
    }

    std::vector<char> is_live; ///< By row.
    std::vector<int> positions; ///< In a state stored [block][row].
    std::vector<int> stage_positions; ///< The same without the sinks.
    std::vector<Span> spans;

    void find(const Model& model, const Outputs& outputs, int blocks, const Task* tasks, int task_count);
};

} // namespace epiflux
