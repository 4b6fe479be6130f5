#pragma once

#include "engine/schedule/contact_changes.hpp"
#include "engine/schedule/stretches.hpp"

#include <memory>
#include <utility>
#include <vector>

EPIFLUX_BEGIN_KERNEL

/// A system that can be put at any time and state.
template <class Lanes>
class alignas(64) Station {
public:
    using Number = typename Lanes::Number;

    Station(const Engine& engine, const Scenario& scenario, Progress& progress)
        : system(engine, scenario.model(), {}), state(system.size()), change(system.size()),
          stretches_(system), contacts_(scenario, system.frame().mixing()),
          task_{scenario.inputs().data(), &progress}, own_accounts_(scenario.model().continuous_flows()),
          flows_(system.frame().blocks(), count(own_accounts_))
    {
        for (int flow = 0; flow < count(own_accounts_); ++flow) {
            own_accounts_[flow].account = flow;
        }
        follow_progress();
    }

    void follow_progress()
    {
        system.load_parameters(0, task_);
        system.kernel().prepare();
        earliest_ = infinity;
    }

    void go_to(double time, const double* values)
    {
        Timeline<Lanes>* const timelines[]{&stretches_, &contacts_};
        const bool goes_back = time < earliest_;
        // An error half-way makes the next call start afresh.
        double earliest = std::exchange(earliest_, infinity);
        for (Timeline<Lanes>* timeline : timelines) {
            if (goes_back) {
                timeline->load(0, task_);
            }
            if (timeline->due[0] <= just_after(time)) {
                timeline->serve(0, time, task_);
                timeline->complete();
                earliest = time;
            }
        }
        earliest_ = earliest;
        system.frame().set_time(broadcast(time));
        Lanes::load_all(state.data(), system.frame().rows(), 0, 0, values, system.frame().groups());
    }

    /// Every flow, as [block][flow].
    Number* flows(bool per_capita)
    {
        system.kernel().inspect(state.data(), change.data(),
                                {flows_.data(), count(own_accounts_), own_accounts_.data(), per_capita});
        return flows_.data();
    }

    System<Lanes> system;
    Buffer<Number> state, change;

private:
    Stretches<Lanes> stretches_;
    ContactChanges<Lanes> contacts_;
    Task task_;
    double earliest_ = infinity; ///< The timelines serve any time from this one on.
    std::vector<Posting> own_accounts_;
    Buffer<Number> flows_;
};

class EngineProbe final : public Probe {
public:
    EngineProbe(const Engine& engine, const Scenario& scenario, Progress progress)
        : engine_(engine), scenario_(scenario), progress_(std::move(progress)),
          groups_(scenario.model().groups()), rows_(scenario.model().rows()),
          flows_(scenario.model().continuous_flows())
    {}

    void load(const Progress& progress) override
    {
        progress_ = progress;
        if (plain_) {
            plain_->follow_progress();
        }
        dual_.reset();
    }

    void derivative(double time, const double* state, double* change) override
    {
        Station<GroupLanes>& station = go_to(plain_, time, state);
        station.system.evaluate(broadcast(time), station.state.data(), station.change.data());
        GroupLanes::store_all(station.change.data(), rows_, 0, 0, change, groups_);
    }

    void rates(double time, const double* state, double* rates) override
    {
        GroupLanes::store_all(go_to(plain_, time, state).flows(true), flows_, 0, 0, rates, groups_);
    }

    Linearisation linearise(double time, const double* state, const std::vector<int>& rows, bool per_capita,
                            bool hold, const Poll& poll) override
    {
        Station<DualLanes>& station = go_to(dual_, time, state);
        station.system.frame().set_holding(hold);
        Linearisation result{std::vector<double>(flows_ * groups_), {}};
        const int columns = count(rows) * groups_;
        for (int first = 0; first < columns; first += directions_per_pass) {
            if (poll && first % columns_between_polls == 0) {
                poll();
            }
            const int directions = std::min(directions_per_pass, columns - first);
            seed(station, rows, first, directions, 1);
            Dual* flows = station.flows(per_capita);
            seed(station, rows, first, directions, 0);
            if (first == 0) {
                DualLanes::store_all(flows, flows_, 0, 0, result.flows.data(), groups_);
            }
            collect(flows, first, directions, result.derivatives);
        }
        return result;
    }

private:
    static constexpr int columns_between_polls = 20 * directions_per_pass;

    template <class Lanes>
    Station<Lanes>& go_to(std::unique_ptr<Station<Lanes>>& station, double time, const double* state)
    {
        if (!station) {
            station = std::make_unique<Station<Lanes>>(engine_, scenario_, progress_);
        }
        station->go_to(time, state);
        return *station;
    }

    void seed(Station<DualLanes>& station, const std::vector<int>& rows, int first, int directions,
              double slope) const
    {
        for (int direction = 0; direction < directions; ++direction) {
            const int row = rows[(first + direction) / groups_];
            const int group = (first + direction) % groups_;
            Pack& slopes = station.state[group / width * rows_ + row].slopes[direction];
            for (int lane = group % width; lane < width; ++lane) {
                slopes[lane] =
                    DualLanes::group_at(group / width, lane, groups_) == group ? slope : slopes[lane];
            }
        }
    }

    void collect(const Dual* flows, int first, int directions, std::vector<Entry>& entries) const
    {
        for (int first_group = 0; first_group < groups_; first_group += width) {
            for (int flow = 0; flow < flows_; ++flow, ++flows) {
                for (int direction = 0; direction < directions; ++direction) {
                    const Pack slopes = flows->slopes[direction];
                    if (is_zero(slopes)) {
                        continue;
                    }
                    for (int lane = 0; lane < std::min(width, groups_ - first_group); ++lane) {
                        if (slopes[lane] != 0) {
                            entries.push_back(
                                {flow * groups_ + first_group + lane, first + direction, slopes[lane]});
                        }
                    }
                }
            }
        }
    }

    const Engine& engine_;
    const Scenario& scenario_;
    Progress progress_;
    int groups_;
    Index rows_, flows_;
    std::unique_ptr<Station<GroupLanes>> plain_;
    std::unique_ptr<Station<DualLanes>> dual_;
};

EPIFLUX_END_KERNEL
