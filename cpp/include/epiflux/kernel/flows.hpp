// The derivative is assembled from the flows that equations declare, so people are conserved by construction
// and incidence needs no second copy of the equations.
#pragma once

#include <epiflux/kernel/steady_flows.hpp>
#include <epiflux/numeric/functions.hpp>
#include <epiflux/numeric/lanes.hpp>

#include <vector>

EPIFLUX_BEGIN_KERNEL

/// Where to note each flow, for those who ask for more than the derivative.
template <class Number>
struct Ledger {
    Number* amounts = nullptr; ///< [block][flow]
    Index flows = 0;
    bool per_capita = false; ///< Note rates per person, where there are any.
    std::vector<RowFlow>* declared = nullptr; ///< List the flows, and note nothing else.
};

/// The flows of one block. With `Rows` known at compile time the sums stay in registers; else it is 0.
template <class Number, int Rows, bool Records>
class Block {
public:
    EPIFLUX_INLINE Block(const Number* state, Number* change, Index rows, const Ledger<Number>* ledger,
                         Index block)
        : state_(state), change_(change), ledger_(ledger), next_(Records ? block * ledger->flows : 0),
          block_(block)
    {
        // Adding to -0 changes nothing, so the compiler can drop each row's first addition.
        const Number nothing = -Number{};
        if constexpr (Rows > 0) {
#pragma GCC unroll 32
            for (int row = 0; row < Rows; ++row) {
                sums_[row] = nothing;
            }
        } else {
            for (Index row = 0; row < rows; ++row) {
                change_[row] = nothing;
            }
        }
    }

    /// Goes on from `Flows::begin`.
    EPIFLUX_INLINE Block(const Number* state, Number* change, Index rows, const Ledger<Number>* ledger,
                         Index block, const SteadyFlows<Number>& steady)
        : Block(state, change, Records ? rows : 0, ledger, block)
    {
        static_assert(Rows == 0, "with a fixed number of rows, single flows are faster");
        steady_ = &steady;
    }

    Block(const Block&) = delete;
    Block& operator=(const Block&) = delete;

    EPIFLUX_INLINE ~Block()
    {
        // They come last, so that a model's list of flows begins with its infections.
        for (int link = 0; Records && steady_ != nullptr && link < count(steady_->flows()); ++link) {
            add(steady_->flows()[link], steady_->rate(block_, link));
        }
#pragma GCC unroll 32
        for (int row = 0; row < Rows; ++row) {
            change_[row] = sums_[row];
        }
    }

    EPIFLUX_INLINE const Number& operator[](Index row) const { return state_[row]; }

    /// So many per person of the source and day go to the target, which may be `outside`.
    EPIFLUX_INLINE void flow(int source, int target, const Number& rate)
    {
        add({source, target, FlowKind::per_capita}, rate);
    }

    /// So many people a day. Either end may be `outside`.
    EPIFLUX_INLINE void absolute_flow(int source, int target, const Number& amount)
    {
        add({source, target, FlowKind::absolute}, amount);
    }

    /// A flow from each source to each target, at the rate weights[source][target] * forces[target * stride].
    EPIFLUX_INLINE void cross_flows(const std::vector<int>& sources, const std::vector<int>& targets,
                                    const Number* weights, const Number* forces, Index stride)
    {
        const int columns = count(targets);
        for (int source = 0; Records && source < count(sources); ++source) {
            for (int target = 0; target < columns; ++target) {
                flow(sources[source], targets[target],
                     weights[source * columns + target] * forces[target * stride]);
            }
        }
        for (int first = 0; !Records && first < columns; first += 3) {
            const Number* const own_forces = forces + first * stride;
            if (columns - first == 1) {
                cross<1>(sources, &targets[first], weights + first, columns, own_forces, stride);
            } else if (columns - first == 2) {
                cross<2>(sources, &targets[first], weights + first, columns, own_forces, stride);
            } else {
                cross<3>(sources, &targets[first], weights + first, columns, own_forces, stride);
            }
        }
    }

    EPIFLUX_INLINE void add(RowFlow flow, const Number& rate)
    {
        if (Records && ledger_->declared != nullptr) {
            // The ends are not used before the model has checked them.
            if (block_ == 0) {
                ledger_->declared->push_back(flow);
            }
            return;
        }
        const bool per_capita = has_rate_per_person(flow.kind);
        const Number amount = per_capita ? in_register(rate) * in_register(state_[flow.source]) : rate;
        if (takes_from_source(flow.kind) && (per_capita || flow.source != outside)) {
            sum(flow.source) -= amount;
        }
        if (flow.target != outside) {
            sum(flow.target) += amount;
        }
        if constexpr (Records) {
            ledger_->amounts[next_++] = ledger_->per_capita ? rate : amount;
        }
    }

private:
    EPIFLUX_INLINE Number& sum(int row) { return Rows > 0 ? sums_[row] : change_[row]; }

    /// Some of the targets of `cross_flows`, with their sums in registers.
    template <int Count>
    EPIFLUX_INLINE void cross(const std::vector<int>& sources, const int* targets, const Number* weights,
                              Index columns, const Number* forces, Index stride)
    {
        Number own_forces[Count];
        Number at_risk[Count]{};
        for (int target = 0; target < Count; ++target) {
            own_forces[target] = forces[target * stride];
        }
        for (const int source : sources) {
            const Number& people = in_register(state_[source]);
            Number rate = -Number{};
            for (int target = 0; target < Count; ++target) {
                const Number& weight = in_register(weights[target]);
                at_risk[target] += weight * people;
                rate += weight * own_forces[target];
            }
            sum(source) -= rate * people;
            weights += columns;
        }
        for (int target = 0; target < Count; ++target) {
            sum(targets[target]) += own_forces[target] * at_risk[target];
        }
    }

    Number sums_[Rows > 0 ? Rows : 1];
    const Number* state_;
    Number* change_;
    const Ledger<Number>* ledger_;
    const SteadyFlows<Number>* steady_ = nullptr;
    Index next_, block_;
};

/// The state at one evaluation, and the way to each block's flows. `Blocks` is 1 where that is known, else 0.
template <class Number, int Rows, bool Records, int Blocks = 0>
class Flows {
public:
    static constexpr bool records = Records;

    EPIFLUX_INLINE Flows(const Number* state, Number* change, Index rows, Index blocks,
                         const Ledger<Number>* ledger)
        : state_(state), change_(change), rows_(rows), blocks_(blocks), ledger_(ledger)
    {}

    /// As `Frame::blocks`, but a constant where it can be, which makes small models faster.
    [[nodiscard]] EPIFLUX_INLINE Index blocks() const { return Blocks > 0 ? Blocks : blocks_; }

    [[nodiscard]] EPIFLUX_INLINE const Number* state(Index block) const { return state_ + block * rows(); }

    /// Whether this evaluation only lists the flows, with values that mean nothing.
    [[nodiscard]] EPIFLUX_INLINE bool only_lists() const { return Records && ledger_->declared != nullptr; }

    /// The derivative of the blocks that are done.
    [[nodiscard]] EPIFLUX_INLINE Number* change() const { return change_; }

    /// Tells the solver of a number that changes sign where the flows have a kink, so that it can step there.
    EPIFLUX_INLINE void kink(Index index, Pack distance) const
    {
        part_of(change_[blocks() * rows() + index], 0) = distance;
    }

    /// The two kinks of a rise at x.
    EPIFLUX_INLINE void kinks(Index first, const Rise<Number>& rise, const Number& x) const
    {
        kink(first, value_of(x) - value_of(rise.low));
        kink(first + 1, value_of(x) - value_of(rise.high));
    }

    /// Open each block once, and give all of them the same flows in the same order.
    [[nodiscard]] EPIFLUX_INLINE Block<Number, Rows, Records> open(Index block) const
    {
        return {state(block), change_ + block * rows(), rows(), ledger_, block};
    }

    /// For a block with steady flows, call this and later open it with the same. Gives the sum of its rows.
    EPIFLUX_INLINE Number begin(Index block, const SteadyFlows<Number>& steady) const
    {
        if constexpr (Records) {
            return sum_of_range(state(block), state(block) + rows());
        } else {
            return steady.apply(block, state(block), change_ + block * rows());
        }
    }

    [[nodiscard]] EPIFLUX_INLINE Block<Number, Rows, Records> open(Index block,
                                                                   const SteadyFlows<Number>& steady) const
    {
        return {state(block), change_ + block * rows(), rows(), ledger_, block, steady};
    }

private:
    [[nodiscard]] EPIFLUX_INLINE Index rows() const { return Rows > 0 ? Rows : rows_; }

    const Number* state_;
    Number* change_;
    Index rows_, blocks_;
    const Ledger<Number>* ledger_;
};

EPIFLUX_END_KERNEL
