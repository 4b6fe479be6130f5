#pragma once

#include "engine/accounts.hpp"
#include "engine/rate_watch.hpp"

#include <epiflux/equations.hpp>

#include <memory>
#include <vector>

EPIFLUX_BEGIN_KERNEL

/// The differential equations that a batch solves: a model's own, and the integrals that its output needs.
///
/// A *vector* holds a value for each of them: the state [block][row], then the kinks, then the accounts
/// [block][account], and last a zero that stands in for empty sums. Kinks have no state of their own. In a
/// vector of slopes their places say how far off they are.
template <class Lanes>
class alignas(64) System {
public:
    using Number = typename Lanes::Number;

    System(const Engine& engine, const Model& model, const std::vector<Channel>& channels)
        : frame_(model), model_(model), accounts_(model, channels), kernel_(engine.make(model, frame_)),
          first_kink_(frame_.blocks() * frame_.rows()), first_account_(first_kink_ + kernel_->kinks()),
          watches_rates_(model.description().reports_lowest_rate)
    {}

    [[nodiscard]] const Model& model() const { return model_; }
    [[nodiscard]] const Accounts& accounts() const { return accounts_; }
    [[nodiscard]] const Frame<Lanes>& frame() const { return frame_; }
    [[nodiscard]] Frame<Lanes>& frame() { return frame_; }
    [[nodiscard]] Kernel<Lanes>& kernel() { return *kernel_; }
    [[nodiscard]] RateWatch& rate_watch() { return rate_watch_; }

    [[nodiscard]] Index first_kink() const { return first_kink_; }
    [[nodiscard]] Index first_account() const { return first_account_; }
    [[nodiscard]] Index zero() const { return first_account_ + frame_.blocks() * accounts_.size; }
    [[nodiscard]] Index size() const { return zero() + 1; }
    [[nodiscard]] std::int64_t evaluations() const { return evaluations_; }

    /// Takes a member's parameters. The kernel must be prepared afterwards.
    void load_parameters(int member, const Task& task)
    {
        frame_.set_parameters(member, 0, task.progress->parameters.data());
        for (int index = 0; index < count(task.directions); ++index) {
            frame_.set_parameters(member, 1 + index, task.directions[index].parameters.data());
        }
    }

    /// The slopes of the state, without those of the accounts.
    EPIFLUX_INLINE void evaluate_state(Pack time, const Number* at, Number* slopes)
    {
        frame_.set_time(time);
        kernel_->evaluate(at, slopes);
        end_evaluation(slopes);
    }

    /// The slopes of a whole vector.
    EPIFLUX_INLINE void evaluate(Pack time, const Number* at, Number* slopes)
    {
        frame_.set_time(time);
        if (accounts_.size == 0) {
            kernel_->evaluate(at, slopes);
        } else {
            evaluate_with_accounts(at, slopes);
        }
        end_evaluation(slopes);
    }

private:
    EPIFLUX_INLINE void end_evaluation(const Number* slopes)
    {
        ++evaluations_;
        if (watches_rates_) {
            rate_watch_.observe(frame_.time(), value_of(slopes[first_account_ - 1]));
        }
    }

    void evaluate_with_accounts(const Number* at, Number* slopes)
    {
        Number* const first = slopes + first_account_;
        kernel_->record(at, slopes, {first, accounts_.size, accounts_.postings.data()});
        for (const int account : accounts_.without_postings) {
            for (Index block = 0; block < frame_.blocks(); ++block) {
                first[block * accounts_.size + account] = Number{};
            }
        }
        for (const auto& [from, to] : accounts_.shared_flows) {
            for (Index block = 0; block < frame_.blocks(); ++block) {
                first[block * accounts_.size + to] += first[block * accounts_.size + from];
            }
        }
        for (const auto& [row, to] : accounts_.rows) {
            for (Index block = 0; block < frame_.blocks(); ++block) {
                first[block * accounts_.size + to] += at[block * frame_.rows() + row];
            }
        }
    }

    Frame<Lanes> frame_;
    RateWatch rate_watch_;
    const Model& model_;
    Accounts accounts_;
    std::unique_ptr<Kernel<Lanes>> kernel_;
    Index first_kink_, first_account_;
    bool watches_rates_;
    std::int64_t evaluations_ = 0;
};

EPIFLUX_END_KERNEL
