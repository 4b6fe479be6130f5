#include "contacts/triggers.hpp"

#include <epiflux/domain.hpp>

#include <algorithm>

namespace epiflux {

double next_trigger_check(const DynamicNpis& npis, const Progress& progress)
{
    const double regular = progress.origin + static_cast<double>(progress.checks) * npis.interval;
    if (progress.current_measure < 0) {
        return regular;
    }
    const Measure& current = progress.measures[progress.current_measure];
    const bool can_be_superseded =
        std::any_of(npis.thresholds.begin(), npis.thresholds.end(),
                    [&](const Threshold& other) { return other.value > current.value; });
    return can_be_superseded ? std::min(regular, current.end) : current.end;
}

bool check_triggers(const DynamicNpis& npis, double ramp, double people, Progress& progress)
{
    const double now = just_after(progress.time);
    progress.checks = static_cast<std::int64_t>((now - progress.origin) / npis.interval) + 1;

    const bool expires =
        progress.current_measure >= 0 && progress.measures[progress.current_measure].end <= now;
    if (expires) {
        progress.current_measure = -1;
    }

    const double indicator = progress.population > 0 ? npis.base_value * people / progress.population : 0;
    double to_beat =
        progress.current_measure < 0 ? -infinity : progress.measures[progress.current_measure].value;
    int highest = -1;
    for (int index = 0; index < count(npis.thresholds); ++index) {
        const double value = npis.thresholds[index].value;
        if (indicator > value && value > to_beat) {
            highest = index;
            to_beat = value;
        }
    }
    if (highest < 0) {
        return false;
    }

    const bool is_at_origin = progress.time <= just_after(progress.origin);
    const double start = progress.time + (expires || is_at_origin ? 0 : npis.delay);
    progress.current_measure = count(progress.measures);
    progress.measures.push_back(
        {highest, to_beat, start, start + npis.duration, is_at_origin ? start : start + ramp});
    return true;
}

} // namespace epiflux
