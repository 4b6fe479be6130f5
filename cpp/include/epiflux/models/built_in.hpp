// The built-in models. The manual gives their equations, compartments and parameters.
#pragma once

#include <epiflux/model.hpp>

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace epiflux {

std::shared_ptr<const Model> make_secir(std::vector<std::string> groups = {"all"});

/// Daily doses [day][group], from `first_day` on. Without second doses, `vaccination_gap` derives them from
/// the first.
std::shared_ptr<const Model> make_secirvvs(std::vector<std::string> groups = {"all"},
                                           std::vector<double> first_doses = {},
                                           std::optional<std::vector<double>> second_doses = {},
                                           double first_day = 0);

/// A stay time: the chances of starting in each phase, and the rates between phases, row by row.
struct PhaseType {
    std::vector<double> alpha, matrix;

    static PhaseType erlang(int stages, double mean);
};

/// The exposed, and then the branches `worsen` and `recover` of each later stage: one law, or one for each
/// group.
using StayTimes = std::array<std::vector<PhaseType>, 9>;

std::shared_ptr<const Model> make_glct(std::vector<std::string> groups, const StayTimes& stay_times);

/// Transmission over the year, as g(t) / g(reference).
struct Season {
    enum class Kind { constant, table, cosine, temperature };

    Kind kind = Kind::constant;
    std::optional<Table> table{}; ///< Of g, or of temperatures.
    double offset = 0; ///< The cosine's day of the year at t = 0.
    double reference = 0;
    /// The response to a temperature T is (1 + exp(-steepness (T - midpoint)))^(-1 / shape).
    double steepness = 0.1229882, midpoint = 10.53276565, shape = 1;
};

/// Rows are the susceptible and then, for each variant, its exposed, infectious and recovered stages.
struct SeirStructure {
    struct AddedInfectious {
        int variant;
        Table people;
    };

    struct Import {
        int source, target; ///< Rows; the source may be `outside`.
        Table people_a_day;
    };

    std::vector<std::string> groups{"all"};
    std::vector<std::string> variants{}; ///< None means one, with no suffix to its names.
    int exposed_stages = 1, infectious_stages = 1, recovered_stages = 1;
    bool malthusian_matching = true;
    Season season{};

    std::vector<AddedInfectious> added_infectious{};
    std::vector<Import> imports{};
    /// A table for each variant, which then takes the place of transmission, the exposed and the first
    /// infectious stage.
    std::vector<Table> forced_incidence{};

    /// May change the infectious [group][variant] before the force of infection is worked out.
    std::function<void(double time, double* infectious)> infectious_forcing{};
    /// May change the finished derivative [row][group], given the losses to infection [row][group] and the
    /// new infections [group][variant].
    std::function<void(double time, double* change, const double* losses, const double* infections)>
        derivative_forcing{};
};

std::shared_ptr<const Model> make_seir(SeirStructure structure);

} // namespace epiflux
