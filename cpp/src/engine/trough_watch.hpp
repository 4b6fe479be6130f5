#pragma once

#include "engine/live_rows.hpp"

#include <epiflux/numeric/buffer.hpp>
#include <epiflux/numeric/lanes.hpp>

#include <optional>

EPIFLUX_BEGIN_KERNEL

/// Notices, in a single run, where a group's carriers fall below one person and later come back as a wave.
class TroughWatch {
public:
    static constexpr double wave = 10; ///< People. To the watch, any more are as good as these.

    TroughWatch(Index spans, int groups) : histories_(spans), groups_(groups) {}

    void start(const LiveRows& live)
    {
        for (int span = 0; span < count(live.spans); ++span) {
            const bool has_carriers = span > 0 && live.spans[span].carriers_end > live.spans[span - 1].end;
            histories_[span] = {Pack{}, broadcast(one_person), Pack{}, has_carriers};
        }
    }

    /// `people` are those of each span of `live` at a time.
    EPIFLUX_INLINE void observe(const LiveRows& live, Pack time, const Pack* people,
                                std::optional<Trough>& deepest)
    {
        for (int span = LiveRows::first_pool_span; span < count(live.spans); ++span) {
            History& history = histories_[span];
            const Pack now = people[span];
            const Mask is_lower = (now < min(history.lowest, fall * history.peak)) & (now > 0);
            history.lowest = where(is_lower, now, history.lowest);
            history.time_of_lowest = where(is_lower, time, history.time_of_lowest);
            history.peak = max(history.peak, now);
            if (any_less(history.lowest, where(now >= wave, broadcast(one_person), Pack{}))) {
                note(live, span, time[0], now, deepest);
            }
        }
    }

private:
    static constexpr double one_person = 1;
    /// A group's fraction of a person is mostly just its share of a few cases, unless it is less than this.
    static constexpr double far_below = 0.01;
    /// A trough lies below this share of the peak before it, so a first case's early dip is none.
    static constexpr double fall = 0.1;

    struct History {
        Pack peak, lowest, time_of_lowest;
        bool has_carriers;
    };

    /// The sum of the groups' lows in a pool, in which a group without a trough counts as one person.
    [[nodiscard]] double lowest_of_all(const LiveRows& live, int pool) const
    {
        double people = 0;
        for (int span = LiveRows::first_pool_span; span < count(live.spans); ++span) {
            for (int lane = 0; live.spans[span].pool == pool && lane < width; ++lane) {
                people += live.spans[span].block * width + lane < groups_ ? histories_[span].lowest[lane] : 0;
            }
        }
        return people;
    }

    void note(const LiveRows& live, int position, double time, Pack people, std::optional<Trough>& deepest)
    {
        const LiveRows::Span& span = live.spans[position];
        History& history = histories_[position];
        const double low_enough = lowest_of_all(live, span.pool) < one_person ? one_person : far_below;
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

    Buffer<History> histories_;
    int groups_;
};

EPIFLUX_END_KERNEL
