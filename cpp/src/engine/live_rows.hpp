#pragma once

#include <epiflux/kernel/backend.hpp>

#include <vector>

namespace epiflux {

/// The rows that can ever hold anybody in a batch of runs. The solver leaves the others out.
struct LiveRows {
    /// Entries of `positions`, up to `end`, that share a pool, or that are in none.
    struct Span {
        int end;
        bool is_pool;
    };

    std::vector<char> is_live; ///< By row.
    std::vector<int> positions; ///< In a state stored [block][row].
    std::vector<int> stage_positions; ///< The same without the sinks.
    std::vector<Span> spans;

    void find(const Model& model, const Outputs& outputs, int blocks, const Task* tasks, int task_count);
};

} // namespace epiflux
