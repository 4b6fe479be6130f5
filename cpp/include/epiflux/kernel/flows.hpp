// The derivative is assembled from the flows that equations declare, so people are conserved by construction
// and incidence needs no second copy of the equations.
#pragma once

#include <epiflux/kernel/steady_flows.hpp>
#include <epiflux/numeric/functions.hpp>
#include <epiflux/numeric/lanes.hpp>

#include <vector>

EPIFLUX_BEGIN_KERNEL

/// Where to note flows, for those who ask for more than the derivative.
template <class Number>
struct Ledger {
    Number* accounts = nullptr; ///< [block][account]
    Index accounts_per_block = 0;
    const Posting* postings = nullptr; ///< One for each flow.

    // The options.
    bool per_capita = false; ///< Note rates per person, where there are any.
    std::vector<RowFlow>* declared = nullptr; ///< List the flows, and do nothing else.
};

/// What an evaluation notes in its ledger. Each kind is compiled apart, so that none pays for another.
enum class Noting {
    nothing,
    few_amounts, ///< These two do the same, and are laid out for few flows being wanted, or most.
    most_amounts,
    as_asked ///< It follows the ledger's options.
};

/// The flows of one block. With `Rows` known at compile time the sums stay in registers; else it is 0.
///
/// Declaring a flow does two things. It is *applied* to the derivative, and *noted* in the ledger. Equations
/// that apply many flows at once in some quicker way note them one by one, in their order.
template <class Number, int Rows, Noting Notes>
class Block {
public:
    EPIFLUX_INLINE Block(const Number* state, Number* change, Index rows, const Ledger<Number>* ledger,
                         Index block)
        : state_(state), change_(change), block_(block)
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
        if constexpr (Notes != Noting::nothing) {
            ledger_ = *ledger;
            ledger_.accounts += block * ledger_.accounts_per_block;
        }
    }

    Block(const Block&) = delete;
    Block& operator=(const Block&) = delete;

    EPIFLUX_INLINE ~Block() { close_rows_before(Rows); }

    /// Says that no later flow touches these rows. That frees their registers, if `Rows` is known.
    EPIFLUX_INLINE void close_rows_before(int end)
    {
#pragma GCC unroll 32
        for (int row = 0; row < Rows; ++row) {
            if (row >= closed_rows_ && row < end) {
                change_[row] = sums_[row];
            }
        }
        closed_rows_ = end;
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
        for (int source = 0; Notes != Noting::nothing && source < count(sources); ++source) {
            for (int target = 0; target < columns; ++target) {
                note({sources[source], targets[target], FlowKind::per_capita},
                     weights[source * columns + target] * forces[target * stride]);
            }
        }
        for (int first = 0; first < columns; first += 3) {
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

    /// Declares a flow of any kind.
    EPIFLUX_INLINE void add(RowFlow flow, const Number& rate)
    {
        note(flow, rate);
        apply(flow, rate);
    }

    EPIFLUX_INLINE void apply(RowFlow flow, const Number& rate)
    {
        // The ends are not used before the model has checked them.
        if (only_lists()) {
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
    }

    EPIFLUX_INLINE void note([[maybe_unused]] const RowFlow& flow, [[maybe_unused]] const Number& rate)
    {
        if constexpr (Notes != Noting::nothing) {
            if (only_lists()) {
                if (block_ == 0) {
                    ledger_.declared->push_back(flow);
                }
            } else if (const Posting posting = *ledger_.postings++; __builtin_expect(
                           posting.account != Posting::unwanted, Notes == Noting::most_amounts)) {
                const bool wants_rate = Notes == Noting::as_asked && ledger_.per_capita;
                const Number amount =
                    has_rate_per_person(flow.kind) && !wants_rate ? rate * state_[flow.source] : rate;
                Number& account = ledger_.accounts[posting.account];
                account = __builtin_expect(posting.is_first, true) ? amount : account + amount;
            }
        }
    }

    /// Notes the flows that `Flows::begin` has applied. Those come last, so that a model's list of flows
    /// begins with its infections.
    EPIFLUX_INLINE void note(const SteadyFlows<Number>& steady)
    {
        for (int link = 0; Notes != Noting::nothing && link < count(steady.flows()); ++link) {
            note(steady.flows()[link], steady.rate(block_, link));
        }
    }

private:
    [[nodiscard]] EPIFLUX_INLINE bool only_lists() const
    {
        return Notes == Noting::as_asked && ledger_.declared != nullptr;
    }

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
    Ledger<Number> ledger_; ///< A copy, which the compiler need not load again after each store.
    Index block_;
    int closed_rows_ = 0;
};

/// The state at one evaluation, and the way to each block's flows. `Blocks` is 1 where that is known, else 0.
template <class Number, int Rows, Noting Notes, int Blocks = 0>
class Flows {
public:
    static constexpr bool records = Notes != Noting::nothing;

    EPIFLUX_INLINE Flows(const Number* state, Number* change, Index rows, Index blocks,
                         const Ledger<Number>* ledger)
        : state_(state), change_(change), rows_(rows), blocks_(blocks), ledger_(ledger)
    {}

    /// As `Frame::blocks`, but a constant where it can be, which makes small models faster.
    [[nodiscard]] EPIFLUX_INLINE Index blocks() const { return Blocks > 0 ? Blocks : blocks_; }

    [[nodiscard]] EPIFLUX_INLINE const Number* state(Index block) const { return state_ + block * rows(); }

    /// Whether this evaluation only lists the flows, with values that mean nothing.
    [[nodiscard]] EPIFLUX_INLINE bool only_lists() const
    {
        return Notes == Noting::as_asked && ledger_->declared != nullptr;
    }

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
    [[nodiscard]] EPIFLUX_INLINE Block<Number, Rows, Notes> open(Index block) const
    {
        return {state(block), change_ + block * rows(), rows(), ledger_, block};
    }

    /// Applies a block's steady flows, and gives the sum of its rows. Later `resume` the block, in place of
    /// opening it.
    EPIFLUX_INLINE Number begin(Index block, const SteadyFlows<Number>& steady) const
    {
        static_assert(Rows == 0, "with a fixed number of rows, single flows are faster");
        return steady.apply(block, state(block), change_ + block * rows());
    }

    [[nodiscard]] EPIFLUX_INLINE Block<Number, Rows, Notes> resume(Index block) const
    {
        constexpr Index rows_to_clear = 0;
        return {state(block), change_ + block * rows(), rows_to_clear, ledger_, block};
    }

private:
    [[nodiscard]] EPIFLUX_INLINE Index rows() const { return Rows > 0 ? Rows : rows_; }

    const Number* state_;
    Number* change_;
    Index rows_, blocks_;
    const Ledger<Number>* ledger_;
};

EPIFLUX_END_KERNEL
