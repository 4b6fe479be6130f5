#pragma once

#include <epiflux/model.hpp>

#include <vector>

namespace epiflux {

/// The rows that can ever hold anybody in a batch. The solver leaves the others out.
class LiveRows {
public:
    /// The entries of `positions` up to `end`: first all that are in no pool, then each pool in each block.
    struct Span {
        int end;
        int carriers_end; ///< In a pool, where those who are past infecting begin.
        int pool, block;
    };
    static constexpr int first_pool_span = 1;

    /// With `reads_sinks`, the stages of a step need the rows on which no flow depends too.
    LiveRows(const Model& model, std::ptrdiff_t blocks, bool reads_sinks);

    /// Adds the rows in which a state [row][group] has anybody, and those that they reach. True if the lists
    /// have changed.
    bool admit(const std::vector<double>& state);

    [[nodiscard]] int most_spans() const { return first_pool_span + count(model_.pools()) * blocks_; }

    std::vector<char> is_live; ///< By row.
    std::vector<int> positions; ///< In a state stored [block][row].
    std::vector<int> stage_positions; ///< The same, but only those that the stages of a step need.
    std::vector<Span> spans;

private:
    void mark_reachable();
    void list_positions();

    const Model& model_;
    int blocks_;
    bool reads_sinks_;
};

} // namespace epiflux
