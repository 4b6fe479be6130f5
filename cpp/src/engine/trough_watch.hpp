#pragma once

#include "engine/state.hpp"

#include <epiflux/numeric/buffer.hpp>
#include <epiflux/numeric/lanes.hpp>

#include <optional>

EPIFLUX_BEGIN_KERNEL

/// Notices, in a single run, where a group's carriers fall below one person and later come back as a wave.
class TroughWatch {
public:
    TroughWatch(const LiveRows& live, int groups)
        : live_(live), histories_(live.most_spans()), groups_(groups)
    {}

    void start()
    {
        for (int span = LiveRows::first_pool_span; span < count(live_.spans); ++span) {
            const bool has_carriers = live_.spans[span].carriers_end > live_.spans[span - 1].end;
            histories_[span] = {Pack{}, broadcast(one_person), Pack{}, has_carriers};
        }
    }

    EPIFLUX_INLINE void observe(Pack time, const Pack* state, std::optional<Trough>& deepest)
    {
        for (int span = LiveRows::first_pool_span; span < count(live_.spans); ++span) {
            History& history = histories_[span];
            const Pack now = carriers_in(span, state);
            const Mask is_lower = (now < min(history.lowest, fall * history.peak)) & (now > 0);
            history.lowest = where(is_lower, now, history.lowest);
            history.time_of_lowest = where(is_lower, time, history.time_of_lowest);
            history.peak = max(history.peak, now);
            if (any_less(history.lowest, where(now >= wave, broadcast(one_person), Pack{}))) {
                note(span, time[0], now, deepest);
            }
        }
    }

private:
    static constexpr double wave = 10; ///< People. To the watch, any more are as good as these.
    static constexpr double one_person = 1;
    /// A group's fraction of a person is mostly just its share of a few cases, unless it is less than this.
    static constexpr double far_below = 0.01;
    /// A trough lies below this share of the peak before it, so a first case's early dip is none.
    static constexpr double fall = 0.1;

    struct History {
        Pack peak, lowest, time_of_lowest;
        bool has_carriers;
    };

    [[nodiscard]] EPIFLUX_INLINE Pack carriers_in(int span, const Pack* state) const
    {
        const int* const positions = live_.positions.data();
        const int* const first = positions + live_.spans[span - 1].end;
        return any_less(state[*first], broadcast(wave))
                   ? sum_of_rows(state, first, positions + live_.spans[span].carriers_end)
                   : state[*first];
    }

    /// The sum of the groups' lows in a pool, in which a group without a trough counts as one person.
    [[nodiscard]] double lowest_of_all(int pool) const
    {
        double people = 0;
        for (int span = LiveRows::first_pool_span; span < count(live_.spans); ++span) {
            for (int lane = 0; live_.spans[span].pool == pool && lane < width; ++lane) {
                people +=
                    live_.spans[span].block * width + lane < groups_ ? histories_[span].lowest[lane] : 0;
            }
        }
        return people;
    }

    void note(int position, double time, Pack people, std::optional<Trough>& deepest)
    {
        const LiveRows::Span& span = live_.spans[position];
        History& history = histories_[position];
        const double low_enough = lowest_of_all(span.pool) < one_person ? one_person : far_below;
        for (int lane = 0; lane < width; ++lane) {
            const double lowest = history.lowest[lane];
            if (lowest >= one_person || people[lane] < wave) {
                continue;
            }
            if (history.has_carriers && lowest < low_enough && (!deepest || lowest < deepest->people)) {
                const int group = static_cast<int>(GroupLanes::group_at(span.block, lane, groups_));
                deepest = {span.pool, group, history.time_of_lowest[lane], lowest, time, people[lane]};
            }
            history.lowest[lane] = one_person;
        }
    }

    const LiveRows& live_;
    Buffer<History> histories_;
    int groups_;
};

EPIFLUX_END_KERNEL
