#include "beginning.hpp"
#include "rate_check.hpp"

#include <epiflux/ensemble/ensemble.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <future>
#include <mutex>
#include <numeric>

namespace epiflux {
namespace {

/// With more groups than this, one member fills the lanes well enough, and a batch would not fit the cache.
constexpr int most_groups_across_members = 12;

/// Ends a worker when another thread has failed or been interrupted.
struct Cancelled : std::exception {};

/// Turns rows of values into checked beginnings. Each thread needs its own.
class Preparer {
public:
    Preparer(const Scenario& scenario, const Members& members)
        : scenario_(scenario), members_(members), rate_check_(scenario)
    {
        members.variation.check(scenario, members.columns);
        for (const Variation::Entry& entry : members.variation.entries) {
            varies_dampings_ = varies_dampings_ || entry.input >= scenario.first_input(InputKind::damping);
        }
    }

    /// `inputs` starts as the scenario's, and may have served another member.
    void prepare(std::size_t member, std::vector<double>& inputs, Progress& progress)
    {
        members_.variation.apply(members_.values + member * members_.columns, inputs.data());
        if (varies_dampings_) {
            check_dampings(scenario_, inputs.data());
        }
        begin(scenario_, inputs.data(), progress);
        rate_check_.check_ahead(progress);
    }

private:
    const Scenario& scenario_;
    const Members& members_;
    RateCheck rate_check_;
    bool varies_dampings_ = false;
};

/// Members that are alike take alike steps, and side by side they then stop and write their output together.
std::vector<std::size_t> order_of(const Members& members)
{
    std::vector<std::size_t> order(members.count);
    std::iota(order.begin(), order.end(), 0);
    const auto is_less = [](double a, double b) { return std::isnan(b) ? !std::isnan(a) : a < b; };
    const auto comes_first = [&](std::size_t a, std::size_t b) {
        const double* first = members.values + a * members.columns;
        const double* second = members.values + b * members.columns;
        return std::lexicographical_compare(first, first + members.columns, second, second + members.columns,
                                            is_less);
    };
    // Sorting all of millions at once would take long, and scatter the writes over the whole result.
    constexpr std::size_t sorted_at_once = 4096;
    for (std::size_t first = 0; first < order.size(); first += sorted_at_once) {
        std::sort(&order[first], &order[first] + std::min(sorted_at_once, order.size() - first), comes_first);
    }
    return order;
}

class Ensemble {
public:
    Ensemble(const Problem& problem, const Outputs& outputs, const Members& members,
             const EnsembleOptions& options, double* values)
        : scenario_(problem.scenario()), outputs_(outputs), options_(options), members_(members),
          count_(members.count), order_(order_of(members)), groups_(problem.model().groups()),
          member_size_(options.times(outputs) * outputs.channels().size() * options.groups(problem.model())),
          values_(values)
    {
        report_.unused_doses.resize(count_);
    }

    /// Takes members until none is left. Any number of threads may call it.
    void work(const Poll& poll)
    {
        const Poll check = [&] {
            if (is_cancelled_) {
                throw Cancelled();
            }
            if (poll) {
                poll();
            }
        };
        try {
            run_batch(check);
        } catch (const Cancelled&) {
            return;
        } catch (...) {
            cancel();
            throw;
        }
    }

    void cancel() { is_cancelled_ = true; }

    EnsembleReport take_report()
    {
        std::sort(report_.failures.begin(), report_.failures.end(),
                  [](const MemberFailure& a, const MemberFailure& b) { return a.member < b.member; });
        return std::move(report_);
    }

private:
    /// A place in a batch, with the member that has it.
    struct Seat {
        std::vector<double> inputs, curves;
        std::size_t member = 0;
        Progress progress{};
        Task task{};
    };

    /// The part of `order_` that one thread has taken and not yet begun.
    struct Share {
        std::size_t size; ///< Taken at a time.
        std::size_t next = 0, end = 0;
    };

    void run_batch(const Poll& poll)
    {
        const Model& model = scenario_.model();
        const bool across_members = groups_ <= most_groups_across_members && !model.description().calls_back;
        const auto batch =
            model.backend(across_members ? instruction_set() : instruction_set_for(groups_))
                .batch(across_members ? Layout::members : Layout::groups, scenario_, outputs_.channels());
        const bool reduces = options_.sum_groups || options_.summarise;
        std::vector<Seat> seats(
            std::min<std::size_t>(batch->capacity(), count_),
            {scenario_.inputs(), std::vector<double>(reduces ? outputs_.size(groups_) : 0)});
        Preparer preparer(scenario_, members_);
        Share share{seats.size()};
        for (MemberSet free = MemberSet::first(count(seats)); free.any();) {
            for (const int place : free) {
                if (take_next(seats[place], share, preparer, poll)) {
                    batch->load(place, seats[place].task);
                }
            }
            free = batch->advance(poll);
            for (const int place : free) {
                finish(seats[place]);
            }
        }
    }

    /// Gives a seat the next valid member, if any is left.
    bool take_next(Seat& seat, Share& share, Preparer& preparer, const Poll& poll)
    {
        while (true) {
            if (share.next == share.end) {
                poll();
                share.next = next_.fetch_add(share.size);
                share.end = share.next + share.size;
            }
            if (share.next >= count_) {
                return false;
            }
            seat.member = order_[share.next++];
            try {
                preparer.prepare(seat.member, seat.inputs, seat.progress);
                double* const values = seat.curves.empty() ? values_of(seat.member) : seat.curves.data();
                seat.task = {seat.inputs.data(), &seat.progress, &outputs_.times(), values};
                return true;
            } catch (const InputError& error) {
                fail(seat.member, error.what());
            }
        }
    }

    [[nodiscard]] double* values_of(std::size_t member) const { return values_ + member * member_size_; }

    void finish(Seat& seat)
    {
        try {
            if (seat.task.failure) {
                std::rethrow_exception(seat.task.failure);
            }
        } catch (const std::exception& error) {
            fail(seat.member, error.what());
            return;
        }
        const std::vector<double>& unused = seat.progress.unused_doses;
        report_.unused_doses[seat.member] = std::accumulate(unused.begin(), unused.end(), 0.0);
        if (options_.sum_groups) {
            double* sums = options_.summarise ? seat.curves.data() : values_of(seat.member);
            for (std::size_t index = 0; index < outputs_.size(1); ++index) {
                const double* first = &seat.curves[index * groups_];
                sums[index] = std::accumulate(first, first + groups_, 0.0);
            }
        }
        if (options_.summarise) {
            summarise(seat.curves.data(), values_of(seat.member));
        }
    }

    void summarise(const double* curves, double* summary) const
    {
        const std::vector<double>& times = outputs_.times();
        const std::size_t columns = member_size_ / 3;
        for (std::size_t column = 0; column < columns; ++column) {
            std::size_t peak_time = 0;
            double peak = curves[column];
            for (std::size_t time = 1; time < times.size(); ++time) {
                if (curves[time * columns + column] > peak) {
                    peak = curves[time * columns + column];
                    peak_time = time;
                }
            }
            summary[column] = peak;
            summary[columns + column] = times[peak_time];
            summary[2 * columns + column] = curves[(times.size() - 1) * columns + column];
        }
    }

    void fail(std::size_t member, const char* reason)
    {
        std::fill_n(values_of(member), member_size_, not_given);
        const std::lock_guard lock(mutex_);
        report_.failures.push_back({member, reason});
    }

    const Scenario& scenario_;
    const Outputs& outputs_;
    const EnsembleOptions& options_;
    const Members& members_;
    std::size_t count_;
    std::vector<std::size_t> order_;
    int groups_;
    std::size_t member_size_;
    double* values_;

    std::atomic<std::size_t> next_{0};
    std::atomic<bool> is_cancelled_{false};
    std::mutex mutex_;
    EnsembleReport report_;
};

} // namespace

std::vector<MemberFailure> check_members(const Problem& problem, const Members& members, const Poll& poll)
{
    Preparer preparer(problem.scenario(), members);
    std::vector<double> inputs = problem.scenario().inputs();
    Progress progress;
    std::vector<MemberFailure> failures;
    for (std::size_t member = 0; member < members.count; ++member) {
        if (poll && member % 16 == 0) {
            poll();
        }
        try {
            preparer.prepare(member, inputs, progress);
        } catch (const InputError& error) {
            failures.push_back({member, error.what()});
        }
    }
    return failures;
}

EnsembleReport run_members(const Problem& problem, const Outputs& outputs, const Members& members,
                           const EnsembleOptions& options, double* values, const Poll& poll)
{
    Domain{1, 4096}.require("threads", options.threads);
    outputs.check(problem.model(), problem.scenario().start);
    Ensemble ensemble(problem, outputs, members, options, values);
    std::vector<std::future<void>> workers;
    try {
        for (std::size_t thread = 1; thread < std::min<std::size_t>(options.threads, members.count);
             ++thread) {
            workers.push_back(std::async(std::launch::async, [&ensemble] { ensemble.work({}); }));
        }
        ensemble.work(poll);
        for (std::future<void>& worker : workers) {
            while (worker.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) {
                if (poll) {
                    poll();
                }
            }
            worker.get();
        }
    } catch (...) {
        ensemble.cancel();
        throw;
    }
    return ensemble.take_report();
}

} // namespace epiflux
