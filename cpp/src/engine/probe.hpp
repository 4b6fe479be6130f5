#pragma once

#include "engine/system.hpp"

#include <memory>
#include <vector>

EPIFLUX_BEGIN_KERNEL

/// A system that can be put at any time and state.
template <class Lanes>
class alignas(64) Station {
public:
    using Number = typename Lanes::Number;

    Station(const Engine& engine, const Scenario& scenario, const Progress& progress)
        : system(engine, scenario), state(system.size()), change(system.size()), scenario_(scenario),
          progress_(progress)
    {}

    void go_to(double time, const double* values)
    {
        if (time < earliest_) {
            system.load(0, scenario_.inputs().data(), progress_, {});
            system.prepare();
            model_stop_ = contact_stop_ = -infinity;
        }
        // An error half-way makes the next call start afresh.
        double earliest = std::exchange(earliest_, infinity);
        if (model_stop_ <= just_after(time)) {
            model_stop_ = system.move_model(0, time);
            system.begin_stretch();
            earliest = time;
        }
        if (contact_stop_ <= just_after(time)) {
            system.move_contacts(0, time);
            contact_stop_ = system.contact_breakpoint(0);
            earliest = time;
        }
        earliest_ = earliest;
        Lanes::load_all(state.data(), system.frame().rows(), 0, 0, values, system.frame().groups());
    }

    System<Lanes> system;
    Buffer<Number> state, change;

private:
    const Scenario& scenario_;
    const Progress& progress_;
    double earliest_ = infinity, model_stop_ = -infinity, contact_stop_ = -infinity;
};

class EngineProbe final : public Probe {
public:
    EngineProbe(const Engine& engine, const Scenario& scenario, const Progress& progress)
        : engine_(engine), scenario_(scenario), progress_(progress), groups_(scenario.model().groups()),
          rows_(scenario.model().rows()), flows_(scenario.model().continuous_flows())
    {}

    void derivative(double time, const double* state, double* change) override
    {
        Station<GroupLanes>& station = go_to(plain_, time, state);
        station.system.evaluate(broadcast(time), station.state.data(), station.change.data());
        GroupLanes::store_all(station.change.data(), rows_, 0, 0, change, groups_);
    }

    void rates(double time, const double* state, double* rates) override
    {
        Station<GroupLanes>& station = go_to(plain_, time, state);
        Pack* flows =
            station.system.record(broadcast(time), station.state.data(), station.change.data(), true);
        GroupLanes::store_all(flows, flows_, 0, 0, rates, groups_);
    }

    Linearisation linearise(double time, const double* state, const std::vector<int>& rows, bool per_capita,
                            bool hold, const Poll& poll) override
    {
        Station<DualLanes>& station = go_to(dual_, time, state);
        station.system.hold(hold);
        Linearisation result{std::vector<double>(flows_ * groups_), {}};
        const int columns = count(rows) * groups_;
        for (int first = 0; first < columns; first += directions_per_pass) {
            if (poll && first % 100 == 0) {
                poll();
            }
            const int directions = std::min(directions_per_pass, columns - first);
            seed(station, rows, first, directions, 1);
            Dual* flows = station.system.record(broadcast(time), station.state.data(), station.change.data(),
                                                per_capita);
            seed(station, rows, first, directions, 0);
            if (first == 0) {
                DualLanes::store_all(flows, flows_, 0, 0, result.flows.data(), groups_);
            }
            collect(flows, first, directions, result.derivatives);
        }
        return result;
    }

private:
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
    const Progress& progress_;
    int groups_;
    Index rows_, flows_;
    std::unique_ptr<Station<GroupLanes>> plain_;
    std::unique_ptr<Station<DualLanes>> dual_;
};

EPIFLUX_END_KERNEL
