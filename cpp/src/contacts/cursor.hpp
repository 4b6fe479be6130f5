// Between two breakpoints the contact matrix is  M0 + u M1 + v M2,  with u = (1 - cos p)/2, v = (sin p)/2 and
// p the angle, from 0 to pi, of the ramp that began last. An older ramp that is ahead of it by the angle d
// has
//
//     (1 - cos(p + d))/2 = (1 - cos d)/2 + u cos d + v sin d,
//
// so an evaluation costs the same however many dampings there are, and however many ramps overlap.
#pragma once

#include "contacts/field.hpp"

#include <epiflux/contacts/contacts.hpp>
#include <epiflux/numeric/tangent.hpp>

#include <algorithm>
#include <vector>

namespace epiflux {

/// Walks forward through a contact schedule, and holds only the matrices that are in use.
template <class Scalar>
class ContactCursor {
public:
    /// With `keeps_idle_ramps`, a change that alters nothing still has its ramp, as its derivative may need
    /// it.
    explicit ContactCursor(const Contacts& contacts, bool keeps_idle_ramps = false);

    /// Goes back to before the first change. `inputs` are laid out as Contacts::inputs gives them.
    void restart(const Scalar* inputs, const std::vector<Measure>& measures);

    /// Call this before moving to the time at which the measure was triggered.
    void add(const Measure& measure);

    /// Enters the stretch that follows a time, which must not lie before the last one.
    void move_to(double time);

    /// Throws the error, if any, that the next change causes, and is false if none is left. Restart
    /// afterwards.
    bool check_next();

    [[nodiscard]] double next_breakpoint() const;
    [[nodiscard]] int terms() const { return std::min(1 + count(ramp_ends_), most_terms); }
    [[nodiscard]] const Scalar* term(int index) const;
    [[nodiscard]] double ramp_start() const { return ramp_ends_.back() - contacts_.ramp(); }

    /// The whole matrix at a time in the current stretch.
    [[nodiscard]] std::vector<Scalar> matrix_at(double time) const;

private:
    static constexpr int most_terms = 3;

    struct Edge {
        double time;
        int threshold, change;
    };

    [[nodiscard]] double next_change() const;
    void apply_changes(double time);
    void touch(int damping);
    void combine_locations(double time, Scalar* matrix);
    void update_location(int location, double time);
    /// One minus the location's damping.
    const Field<Scalar>& combine_slots(int location, double time);
    /// Sets `largest_` to the largest of the dampings that hold a slot, if any does.
    bool find_largest(int slot);
    void spread(int damping, Field<Scalar>& field);
    void combine_ramps();

    const Contacts& contacts_;
    bool keeps_idle_ramps_;
    std::size_t entries_;
    const Scalar* inputs_ = nullptr;

    int next_damping_ = 0;
    std::vector<Edge> edges_; ///< Of measures, still to come, in order.
    std::vector<int> scheduled_; ///< The damping in each slot, or -1.
    std::vector<int> windows_; ///< How many of each threshold's measures are in force.
    std::vector<char> is_stale_; ///< By location.
    std::vector<Scalar> by_location_;
    // Kept to save allocations.
    Field<Scalar> product_, sum_, largest_, candidate_;
    std::vector<Scalar> roots_;

    std::vector<double> ramp_ends_;
    /// Before the ramps under way, and after each. Empty before the first move.
    std::vector<Scalar> matrices_;
    std::vector<Scalar> terms_;
};

extern template class ContactCursor<double>;
extern template class ContactCursor<Tangent>;

} // namespace epiflux
