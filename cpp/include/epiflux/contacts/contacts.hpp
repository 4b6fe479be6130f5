// C[i][j] is the number of contacts a day that one person of group i has with people of group j:
//
//     C(t) = sum over locations of  B - D(t) (B - M)
//     1 - D = product over levels of (1 - sum over types)
//
// with the baseline B and the minimum M. A change of D ramps in as a half cosine that ends at its time.
#pragma once

#include <epiflux/errors.hpp>

#include <optional>
#include <string>
#include <vector>

namespace epiflux {

struct Location {
    std::string name;
    std::vector<double> baseline; ///< Row by row.
    std::vector<double> minimum{}; ///< Empty for zeros.
};

struct Damping {
    double time = 0;
    std::vector<double> value; ///< One number, one for each group, or a matrix.
    std::vector<int> locations{}; ///< Empty for all.
    int level = 0, type = 0;
};

struct Threshold {
    double value = 0;
    std::vector<Damping> dampings; ///< Their times are not used.
};

/// Interventions that start when an indicator per `base_value` people exceeds a threshold.
struct DynamicNpis {
    std::vector<Threshold> thresholds;
    double duration = 0, interval = 1, delay = 0, base_value = 100'000;
    std::vector<int> indicator{}; ///< Compartments; empty for the model's own.
};

/// A dynamic intervention that has been triggered.
struct Measure {
    int threshold;
    double value, start, end;
    double first_edge; ///< From when it is in full force.
};

/// Checked contact matrices and their schedule. It never changes once it is built.
class Contacts {
public:
    /// Of two dampings for the same time, location, level and type, the later in the list wins.
    explicit Contacts(std::vector<Location> locations, std::vector<Damping> dampings = {}, double ramp = 1,
                      std::optional<DynamicNpis> dynamic_npis = {});

    [[nodiscard]] Contacts with_damping(Damping damping) const;

    [[nodiscard]] int groups() const { return groups_; }
    [[nodiscard]] double ramp() const { return ramp_; }
    [[nodiscard]] const std::vector<Location>& locations() const { return locations_; }
    [[nodiscard]] const std::optional<DynamicNpis>& dynamic_npis() const { return dynamic_npis_; }

    /// The scheduled dampings, and then those of the thresholds.
    [[nodiscard]] const std::vector<Damping>& dampings() const { return dampings_; }

    /// What members and derivatives can vary: each damping's values, or for a matrix a factor of 1.
    [[nodiscard]] std::vector<double> inputs() const;
    [[nodiscard]] int first_input(int damping) const { return first_inputs_.at(damping); }
    void check_inputs(const double* inputs) const;
    /// Whether dampings with these inputs are valid in whatever way they are combined, which saves walking
    /// through their schedule.
    [[nodiscard]] bool allows_every_combination(const double* inputs) const;

private:
    template <class Scalar>
    friend class ContactCursor;

    /// A location, level and type: the place of one value.
    struct Slot {
        int level;
        std::vector<std::pair<int, int>> candidates; ///< (threshold, damping)
        std::vector<int> dampings; ///< All that ever take it.
    };

    void check_matrices();
    void check_dampings();
    void assign_slots();
    [[nodiscard]] double entry_of(int damping, int entry, const double* inputs) const;
    [[nodiscard]] bool is_matrix(int damping) const { return count(dampings_[damping].value) > groups_; }

    std::vector<Location> locations_;
    std::vector<Damping> dampings_;
    double ramp_;
    std::optional<DynamicNpis> dynamic_npis_;
    int groups_ = 0, scheduled_ = 0;
    bool has_minimum_above_baseline_ = false;

    std::vector<int> first_inputs_;
    std::vector<int> by_time_;
    std::vector<Slot> slots_; ///< Sorted by location, level and type.
    std::vector<int> first_slots_; ///< Of each location, and the end.
    std::vector<std::vector<int>> slots_of_; ///< Of each damping, in the order of its locations.
};

} // namespace epiflux
