#include "contacts/cursor.hpp"

#include <epiflux/domain.hpp>

#include <algorithm>
#include <functional>

namespace epiflux {
namespace {

constexpr double pi = 3.14159265358979323846;
/// Dampings of 0.1, 0.2 and 0.7 sum to 1, whatever rounding says.
constexpr double rounding = 1e-12;
/// Each ramp under way holds a matrix.
constexpr std::size_t most_ramp_entries = 50'000'000;

} // namespace

template <class Scalar>
ContactCursor<Scalar>::ContactCursor(const Contacts& contacts, bool keeps_idle_ramps)
    : contacts_(contacts), keeps_idle_ramps_(keeps_idle_ramps),
      entries_(contacts.locations().front().baseline.size()),
      by_location_(entries_ * contacts.locations().size())
{
    // So that an ordinary run allocates nothing on its way.
    constexpr std::size_t usual_ramps = 3; // At once.
    if (!contacts.dampings().empty()) {
        ramp_ends_.reserve(usual_ramps);
        matrices_.reserve((1 + usual_ramps) * entries_);
        terms_.reserve(most_terms * entries_);
    }
    if (const auto& npis = contacts.dynamic_npis()) {
        // A threshold's measure may be prolonged before it has ended, and each has two edges.
        edges_.reserve(4 * npis->thresholds.size());
    }
    const auto is_uniform = [](const Damping& damping) { return damping.value.size() == 1; };
    if (!std::all_of(contacts.dampings().begin(), contacts.dampings().end(), is_uniform)) {
        roots_.resize(contacts.groups());
        for (Field<Scalar>* field : {&product_, &sum_, &largest_, &candidate_}) {
            field->make_room(entries_);
        }
    }
}

template <class Scalar>
void ContactCursor<Scalar>::restart(const Scalar* inputs, const std::vector<Measure>& measures)
{
    const auto& npis = contacts_.dynamic_npis();
    inputs_ = inputs;
    next_damping_ = 0;
    edges_.clear();
    scheduled_.assign(contacts_.slots_.size(), -1);
    windows_.assign(npis ? npis->thresholds.size() : 0, 0);
    is_stale_.assign(contacts_.locations().size(), 1);
    ramp_ends_.clear();
    matrices_.clear();
    for (const Measure& measure : measures) {
        add(measure);
    }
}

template <class Scalar>
void ContactCursor<Scalar>::add(const Measure& measure)
{
    for (const Edge edge : {Edge{measure.first_edge, measure.threshold, 1},
                            Edge{measure.end + contacts_.ramp(), measure.threshold, -1}}) {
        const auto is_earlier = [](const Edge& a, const Edge& b) { return a.time < b.time; };
        edges_.insert(std::upper_bound(edges_.begin(), edges_.end(), edge, is_earlier), edge);
    }
}

template <class Scalar>
double ContactCursor<Scalar>::next_change() const
{
    const bool has_damping = next_damping_ < contacts_.scheduled_;
    return std::min(has_damping ? contacts_.dampings_[contacts_.by_time_[next_damping_]].time : infinity,
                    edges_.empty() ? infinity : edges_.front().time);
}

template <class Scalar>
double ContactCursor<Scalar>::next_breakpoint() const
{
    return std::min(next_change() - contacts_.ramp(), ramp_ends_.empty() ? infinity : ramp_ends_.front());
}

template <class Scalar>
void ContactCursor<Scalar>::move_to(double time)
{
    const double now = just_after(time);
    const auto finished = std::upper_bound(ramp_ends_.begin(), ramp_ends_.end(), now) - ramp_ends_.begin();
    ramp_ends_.erase(ramp_ends_.begin(), ramp_ends_.begin() + finished);
    matrices_.erase(matrices_.begin(), matrices_.begin() + finished * entries_);

    // Changes that are complete need no matrix of their own.
    bool has_changed = matrices_.empty();
    while (next_change() <= now) {
        apply_changes(next_change());
        has_changed = true;
    }
    if (has_changed) {
        matrices_.resize(entries_);
        combine_locations(time, matrices_.data());
    }

    while (next_change() - contacts_.ramp() <= now) {
        const double end = next_change();
        apply_changes(end);
        const std::size_t first = matrices_.size();
        if (first > most_ramp_entries) {
            throw InputError(
                "at time " + show(time) + " more than " + show(count(ramp_ends_)) +
                " ramps overlap, the limit for so many groups; shorten damping_ramp, or merge the dampings");
        }
        matrices_.resize(first + entries_);
        Scalar* after = &matrices_[first];
        combine_locations(end, after);
        const auto is_same = [](const Scalar& a, const Scalar& b) { return value_of(a) == value_of(b); };
        if (keeps_idle_ramps_ || !std::equal(after - entries_, after, after, is_same)) {
            ramp_ends_.push_back(end);
        } else {
            matrices_.resize(first);
        }
    }
    combine_ramps();
}

template <class Scalar>
bool ContactCursor<Scalar>::check_next()
{
    const double time = next_change();
    if (time == infinity) {
        return false;
    }
    apply_changes(time);
    for (int location = 0; location < count(is_stale_); ++location) {
        update_location(location, time);
    }
    return true;
}

template <class Scalar>
void ContactCursor<Scalar>::apply_changes(double time)
{
    const double now = just_after(time);
    for (; next_damping_ < contacts_.scheduled_; ++next_damping_) {
        const int damping = contacts_.by_time_[next_damping_];
        if (contacts_.dampings_[damping].time > now) {
            break;
        }
        for (const int slot : contacts_.slots_of_[damping]) {
            scheduled_[slot] = damping;
        }
        touch(damping);
    }
    for (; !edges_.empty() && edges_.front().time <= now; edges_.erase(edges_.begin())) {
        windows_[edges_.front().threshold] += edges_.front().change;
        for (int damping = contacts_.scheduled_; damping < count(contacts_.dampings_); ++damping) {
            touch(damping);
        }
    }
}

template <class Scalar>
void ContactCursor<Scalar>::touch(int damping)
{
    for (const int location : contacts_.dampings_[damping].locations) {
        is_stale_[location] = 1;
    }
}

template <class Scalar>
void ContactCursor<Scalar>::combine_locations(double time, Scalar* matrix)
{
    std::fill_n(matrix, entries_, Scalar{0});
    for (int location = 0; location < count(is_stale_); ++location) {
        update_location(location, time);
        const Scalar* own = &by_location_[location * entries_];
        for (std::size_t entry = 0; entry < entries_; ++entry) {
            matrix[entry] += own[entry];
        }
    }
}

template <class Scalar>
void ContactCursor<Scalar>::update_location(int location, double time)
{
    if (is_stale_[location] == 0) {
        return;
    }
    is_stale_[location] = 0;
    const int groups = contacts_.groups();
    const Location& place = contacts_.locations()[location];
    const double* baseline = place.baseline.data();
    const double* minimum = place.minimum.data();
    Scalar* matrix = &by_location_[location * entries_];
    const Field<Scalar>& remaining = combine_slots(location, time);
    const auto damp = [&](auto share_of) {
        for (std::size_t entry = 0; entry < entries_; ++entry) {
            matrix[entry] = baseline[entry] - (1 - share_of(entry)) * (baseline[entry] - minimum[entry]);
        }
    };
    if (remaining.is_uniform()) {
        damp([share = *remaining.begin()](std::size_t /*entry*/) { return share; });
    } else {
        damp([shares = remaining.begin()](std::size_t entry) { return shares[entry]; });
    }
    for (int entry = 0; contacts_.has_minimum_above_baseline_ && entry < groups * groups; ++entry) {
        if (value_of(matrix[entry]) < -rounding * minimum[entry]) {
            throw InputError("at time " + show(time) + " a negative damping takes the contacts [" +
                             std::to_string(entry / groups) + "][" + std::to_string(entry % groups) +
                             "] at '" + place.name + "' to " + show(value_of(matrix[entry])) +
                             ", as their minimum exceeds their baseline; contacts must be at least 0");
        }
    }
}

template <class Scalar>
const Field<Scalar>& ContactCursor<Scalar>::combine_slots(int location, double time)
{
    product_.set(1);
    sum_.set(0);
    const int end = contacts_.first_slots_[location + 1];
    for (int slot = contacts_.first_slots_[location]; slot < end; ++slot) {
        if (find_largest(slot)) {
            sum_.merge(largest_, std::plus<>());
        }
        if (slot + 1 < end && contacts_.slots_[slot + 1].level == contacts_.slots_[slot].level) {
            continue;
        }
        for (const Scalar& sum : sum_) {
            if (value_of(sum) > 1 + rounding) {
                throw InputError("at time " + show(time) + " the dampings of one level at '" +
                                 contacts_.locations()[location].name + "' sum to " + show(value_of(sum)) +
                                 "; types within a level add up, to at most 1, and separate levels multiply");
            }
        }
        product_.merge(sum_,
                       [](Scalar left, Scalar sum) { return left * (std::max(1.0, value_of(sum)) - sum); });
        sum_.set(0);
    }
    return product_;
}

template <class Scalar>
bool ContactCursor<Scalar>::find_largest(int slot)
{
    bool has_any = scheduled_[slot] >= 0;
    if (has_any) {
        spread(scheduled_[slot], largest_);
    }
    for (const auto& [threshold, damping] : contacts_.slots_[slot].candidates) {
        if (windows_[threshold] <= 0) {
            continue;
        }
        spread(damping, has_any ? candidate_ : largest_);
        if (has_any) {
            largest_.merge(candidate_, [](Scalar a, Scalar b) { return value_of(a) >= value_of(b) ? a : b; });
        }
        has_any = true;
    }
    return has_any;
}

template <class Scalar>
void ContactCursor<Scalar>::spread(int damping, Field<Scalar>& field)
{
    using std::sqrt;
    const std::vector<double>& value = contacts_.dampings_[damping].value;
    const Scalar* own = inputs_ + contacts_.first_inputs_[damping];
    const std::size_t groups = contacts_.groups();
    if (value.size() == 1) {
        field.set(*own);
        return;
    }
    Scalar* const entries = field.to_fill();
    if (contacts_.is_matrix(damping)) {
        std::transform(value.begin(), value.end(), entries, [own](double entry) { return *own * entry; });
        return;
    }
    std::transform(own, own + groups, roots_.begin(), [](Scalar entry) { return sqrt(1 - entry); });
    for (std::size_t row = 0; row < groups; ++row) {
        for (std::size_t column = 0; column < groups; ++column) {
            entries[row * groups + column] = 1 - roots_[row] * roots_[column];
        }
        entries[row * groups + row] = own[row];
    }
}

template <class Scalar>
void ContactCursor<Scalar>::combine_ramps()
{
    if (ramp_ends_.empty()) {
        return;
    }
    terms_.assign(terms() * entries_, Scalar{0});
    std::copy_n(matrices_.begin(), entries_, terms_.begin());
    const auto add = [this](int term, double weight, const Scalar* before) {
        Scalar* sum = &terms_[term * entries_];
        for (std::size_t entry = 0; entry < entries_; ++entry) {
            sum[entry] += weight * (before[entries_ + entry] - before[entry]);
        }
    };
    const std::size_t last = ramp_ends_.size() - 1;
    add(1, 1, &matrices_[last * entries_]);
    for (std::size_t ramp = 0; ramp < last; ++ramp) {
        const double angle = pi * (ramp_ends_[last] - ramp_ends_[ramp]) / contacts_.ramp();
        add(0, (1 - std::cos(angle)) / 2, &matrices_[ramp * entries_]);
        add(1, std::cos(angle), &matrices_[ramp * entries_]);
        add(2, std::sin(angle), &matrices_[ramp * entries_]);
    }
}

template <class Scalar>
const Scalar* ContactCursor<Scalar>::term(int index) const
{
    return ramp_ends_.empty() ? matrices_.data() : &terms_[index * entries_];
}

template <class Scalar>
std::vector<Scalar> ContactCursor<Scalar>::matrix_at(double time) const
{
    std::vector<Scalar> matrix(term(0), term(0) + entries_);
    for (int index = 1; index < terms(); ++index) {
        const double angle = pi * (time - ramp_start()) / contacts_.ramp();
        const double weight = (index == 1 ? 1 - std::cos(angle) : std::sin(angle)) / 2;
        for (std::size_t entry = 0; entry < entries_; ++entry) {
            matrix[entry] += weight * term(index)[entry];
        }
    }
    return matrix;
}

template class ContactCursor<double>;
template class ContactCursor<Tangent>;

} // namespace epiflux
