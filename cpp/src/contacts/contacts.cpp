#include <epiflux/contacts/contacts.hpp>
#include <epiflux/domain.hpp>

#include <algorithm>
#include <functional>
#include <map>
#include <numeric>
#include <tuple>
#include <utility>

namespace epiflux {
namespace {

void check_npis(const DynamicNpis& npis)
{
    domains::positive.require("the number of dynamic_npis.thresholds", count(npis.thresholds));
    domains::positive.require("dynamic_npis.duration", npis.duration);
    Domain{1e-6}.require("dynamic_npis.interval", npis.interval);
    domains::non_negative.require("dynamic_npis.delay", npis.delay);
    domains::positive.require("dynamic_npis.base_value", npis.base_value);
    std::vector<double> values;
    for (const Threshold& threshold : npis.thresholds) {
        domains::finite.require("a threshold's value", threshold.value);
        values.push_back(threshold.value);
    }
    std::sort(values.begin(), values.end());
    if (const auto twice = std::adjacent_find(values.begin(), values.end()); twice != values.end()) {
        throw InputError("dynamic_npis has the threshold " + show(*twice) + " twice; thresholds must differ");
    }
}

} // namespace

Contacts::Contacts(std::vector<Location> locations, std::vector<Damping> dampings, double ramp,
                   std::optional<DynamicNpis> dynamic_npis)
    : locations_(std::move(locations)), dampings_(std::move(dampings)), ramp_(ramp),
      dynamic_npis_(std::move(dynamic_npis)), scheduled_(count(dampings_))
{
    domains::non_negative.require("damping_ramp", ramp_);
    check_matrices();
    if (dynamic_npis_) {
        check_npis(*dynamic_npis_);
        for (const Threshold& threshold : dynamic_npis_->thresholds) {
            dampings_.insert(dampings_.end(), threshold.dampings.begin(), threshold.dampings.end());
        }
    }
    check_dampings();
    check_inputs(inputs().data());
    assign_slots();

    by_time_.resize(scheduled_);
    std::iota(by_time_.begin(), by_time_.end(), 0);
    std::sort(by_time_.begin(), by_time_.end(), [this](int a, int b) {
        return std::tie(dampings_[a].time, a) < std::tie(dampings_[b].time, b);
    });
}

Contacts Contacts::with_damping(Damping damping) const
{
    std::vector<Damping> scheduled(dampings_.begin(), dampings_.begin() + scheduled_);
    scheduled.push_back(std::move(damping));
    return Contacts(locations_, std::move(scheduled), ramp_, dynamic_npis_);
}

void Contacts::check_matrices()
{
    domains::positive.require("the number of contact locations", count(locations_));
    groups_ = static_cast<int>(std::lround(std::sqrt(count(locations_.front().baseline))));
    for (Location& location : locations_) {
        if (location.minimum.empty()) {
            location.minimum.resize(location.baseline.size());
        }
        for (const auto* matrix : {&location.baseline, &location.minimum}) {
            const std::string name =
                "contacts." + location.name + (matrix == &location.baseline ? ".baseline" : ".minimum");
            if (matrix->empty() || count(*matrix) != groups_ * groups_) {
                throw InputError(name + " has " + show(count(*matrix)) +
                                 " entries; all must be square and of one size");
            }
            for (const double entry : *matrix) {
                domains::non_negative.require(name, entry);
            }
        }
        has_minimum_above_baseline_ =
            has_minimum_above_baseline_ || !std::equal(location.minimum.begin(), location.minimum.end(),
                                                       location.baseline.begin(), std::less_equal<>());
    }
}

void Contacts::check_dampings()
{
    first_inputs_ = {0};
    for (int index = 0; index < count(dampings_); ++index) {
        Damping& damping = dampings_[index];
        const int size = count(damping.value);
        if (size != 1 && size != groups_ && size != groups_ * groups_) {
            throw InputError("a damping has " + show(size) +
                             " values; it needs one, one a group, or a matrix");
        }
        domains::finite.require("a damping's time", damping.time);
        for (const int location : damping.locations) {
            Domain{0, count(locations_) - 1.0}.require("a damping's location", location);
        }
        if (damping.locations.empty()) {
            damping.locations.resize(locations_.size());
            std::iota(damping.locations.begin(), damping.locations.end(), 0);
        }
        first_inputs_.push_back(first_inputs_.back() + (is_matrix(index) ? 1 : size));
    }
}

std::vector<double> Contacts::inputs() const
{
    std::vector<double> inputs(first_inputs_.back(), 1);
    for (int index = 0; index < count(dampings_); ++index) {
        if (!is_matrix(index)) {
            std::copy(dampings_[index].value.begin(), dampings_[index].value.end(),
                      &inputs[first_inputs_[index]]);
        }
    }
    return inputs;
}

void Contacts::check_inputs(const double* inputs) const
{
    for (int index = 0; index < count(dampings_); ++index) {
        const Damping& damping = dampings_[index];
        for (int entry = 0; entry < count(damping.value); ++entry) {
            const double value = entry_of(index, entry, inputs);
            if (!domains::damping.holds(value)) {
                const std::string which = index < scheduled_ ? "the damping at time " + show(damping.time)
                                                             : "a threshold's damping";
                domains::damping.refuse("the value of " + which, value);
            }
        }
    }
}

bool Contacts::allows_every_combination(const double* inputs) const
{
    for (int location = 0; location < count(locations_); ++location) {
        double sum_of_level = 0;
        for (int slot = first_slots_[location]; slot < first_slots_[location + 1]; ++slot) {
            double largest = 0;
            for (const int damping : slots_[slot].dampings) {
                for (int entry = 0; entry < count(dampings_[damping].value); ++entry) {
                    const double value = entry_of(damping, entry, inputs);
                    // Only so can contacts turn negative.
                    if (value < 0 && has_minimum_above_baseline_) {
                        return false;
                    }
                    largest = std::max(largest, value);
                }
            }
            const bool goes_on = slot > 0 && slots_[slot - 1].level == slots_[slot].level;
            sum_of_level = (goes_on ? sum_of_level : 0) + largest;
            if (sum_of_level > 1) {
                return false;
            }
        }
    }
    return true;
}

double Contacts::entry_of(int damping, int entry, const double* inputs) const
{
    const double* own = inputs + first_inputs_[damping];
    return is_matrix(damping) ? *own * dampings_[damping].value[entry] : own[entry];
}

void Contacts::assign_slots()
{
    std::map<std::tuple<int, int, int>, int> positions;
    for (const Damping& damping : dampings_) {
        for (const int location : damping.locations) {
            positions.try_emplace({location, damping.level, damping.type});
        }
    }
    first_slots_.assign(locations_.size() + 1, 0);
    for (auto& [key, position] : positions) {
        position = count(slots_);
        slots_.push_back({std::get<1>(key), {}, {}});
        ++first_slots_[std::get<0>(key) + 1];
    }
    std::partial_sum(first_slots_.begin(), first_slots_.end(), first_slots_.begin());
    for (const Damping& damping : dampings_) {
        std::vector<int>& slots = slots_of_.emplace_back();
        for (const int location : damping.locations) {
            slots.push_back(positions[{location, damping.level, damping.type}]);
            slots_[slots.back()].dampings.push_back(count(slots_of_) - 1);
        }
    }
    int index = scheduled_;
    for (int threshold = 0; dynamic_npis_ && threshold < count(dynamic_npis_->thresholds); ++threshold) {
        for (const int end = index + count(dynamic_npis_->thresholds[threshold].dampings); index < end;
             ++index) {
            for (const int slot : slots_of_[index]) {
                slots_[slot].candidates.emplace_back(threshold, index);
            }
        }
    }
}

} // namespace epiflux
