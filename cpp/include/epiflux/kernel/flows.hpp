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

    /// Begins with the steady flows.
    EPIFLUX_INLINE Block(const Number* state, Number* change, Index rows, const Ledger<Number>* ledger,
                         Index block, const SteadyFlows<Number>& steady)
        : Block(state, change, Records ? rows : 0, ledger, block)
    {
        static_assert(Rows == 0, "with a fixed number of rows, single flows are faster");
        if constexpr (Records) {
            for (int link = 0; link < count(steady.flows()); ++link) {
                add(steady.flows()[link], steady.rate(block, link));
            }
        } else {
            steady.apply(block, state, change);
        }
    }

    Block(const Block&) = delete;
    Block& operator=(const Block&) = delete;

    EPIFLUX_INLINE ~Block()
    {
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
        const Number amount = per_capita ? rate * state_[flow.source] : rate;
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

    Number sums_[Rows > 0 ? Rows : 1];
    const Number* state_;
    Number* change_;
    const Ledger<Number>* ledger_;
    Index next_, block_;
};

/// The state at one evaluation, and the way to each block's flows.
template <class Number, int Rows, bool Records>
class Flows {
public:
    static constexpr bool records = Records;

    EPIFLUX_INLINE Flows(const Number* state, Number* change, Index rows, Index blocks,
                         const Ledger<Number>* ledger)
        : state_(state), change_(change), rows_(rows), blocks_(blocks), ledger_(ledger)
    {}

    [[nodiscard]] EPIFLUX_INLINE const Number* state(Index block) const { return state_ + block * rows(); }

    /// Whether this evaluation only lists the flows, with values that mean nothing.
    [[nodiscard]] EPIFLUX_INLINE bool only_lists() const { return Records && ledger_->declared != nullptr; }

    /// The derivative of the blocks that are done.
    [[nodiscard]] EPIFLUX_INLINE Number* change() const { return change_; }

    /// Tells the solver of a number that changes sign where the flows have a kink, so that it can step there.
    EPIFLUX_INLINE void kink(Index index, Pack distance) const
    {
        part_of(change_[blocks_ * rows() + index], 0) = distance;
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
