#include "shortened_contacts.hpp"

#include <epiflux/domain.hpp>

#include <algorithm>
#include <iterator>
#include <numeric>
#include <set>
#include <tuple>
#include <utility>

namespace epiflux {
namespace {

/// Days by which two changes must lie apart, so that no rounding error can make them one.
constexpr double clear_gap = 1e-3;

/// In the order in which they come into force.
std::vector<Damping> scheduled_dampings(const Contacts& contacts)
{
    const std::vector<Damping>& all = contacts.dampings();
    std::size_t size = all.size();
    if (const auto& npis = contacts.dynamic_npis()) {
        for (const Threshold& threshold : npis->thresholds) {
            size -= threshold.dampings.size();
        }
    }
    std::vector<int> order(size);
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&all](int a, int b) { return std::tie(all[a].time, a) < std::tie(all[b].time, b); });
    std::vector<Damping> scheduled(size);
    std::transform(order.begin(), order.end(), scheduled.begin(), [&all](int index) { return all[index]; });
    return scheduled;
}

} // namespace

std::optional<Contacts> shortened(const Contacts& contacts, double start, double now)
{
    std::vector<Damping> dampings = scheduled_dampings(contacts);
    const auto first_after = [&dampings](double time) {
        return std::find_if(dampings.begin(), dampings.end(),
                            [time](const Damping& damping) { return damping.time > time; });
    };
    // Between these lie the dampings whose ramps begin after the start and have ended by now.
    const auto first = first_after(std::max(start, 0.0) + contacts.ramp() + clear_gap);
    const auto end = first_after(now - clear_gap);
    if (first >= end) {
        return std::nullopt;
    }

    // From the latest back, a damping is still in force if it holds a slot that no later one does.
    std::set<std::tuple<int, int, int>> taken_slots;
    const auto is_replaced = [&taken_slots](const Damping& damping) {
        const std::size_t taken = taken_slots.size();
        for (const int location : damping.locations) {
            taken_slots.emplace(location, damping.level, damping.type);
        }
        return taken_slots.size() == taken;
    };
    const auto first_kept =
        std::remove_if(std::make_reverse_iterator(end), std::make_reverse_iterator(first), is_replaced)
            .base();
    if (first_kept == first) {
        return std::nullopt;
    }

    // The rest come all at once: one by one, they could meet in a combination that never was, and is invalid.
    const double latest = std::prev(end)->time;
    std::for_each(first_kept, end, [latest](Damping& damping) { damping.time = latest; });
    dampings.erase(first, first_kept);
    return Contacts(contacts.locations(), std::move(dampings), contacts.ramp(), contacts.dynamic_npis());
}

} // namespace epiflux
