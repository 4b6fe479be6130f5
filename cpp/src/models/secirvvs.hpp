#pragma once

#include "models/course.hpp"

#include <array>
#include <optional>

namespace epiflux {

class Secirvvs final : public CompiledModel<Secirvvs> {
public:
    static constexpr int levels = 3;
    /// All but the naive. A dose leads to each.
    static constexpr int immune_levels = levels - 1;
    /// Each level has a course and its dead.
    static constexpr int dead = course::row_count, rows_per_level = dead + 1;

    /// The reductions come in pairs: partial, then improved immunity.
    enum ParameterIndex : int {
        tracing_max_risk_no_symptoms = course::parameter_count,
        reduced_exposure,
        reduced_symptoms = reduced_exposure + immune_levels,
        reduced_severity = reduced_symptoms + immune_levels,
        reduced_time = reduced_severity + immune_levels,
        variant_day,
        variant_infectiousness,
        days_until_effective,
        vaccination_gap = days_until_effective + immune_levels,
        dose_scale,
        parameter_count
    };

    Secirvvs(std::vector<std::string> groups, std::vector<double> first_doses,
             std::optional<std::vector<double>> second_doses, double first_day);

    void check(Values<double> parameters) const override;
    [[nodiscard]] double next_breakpoint(double time, Values<double> parameters) const override;
    [[nodiscard]] double next_move(double time, Values<double> parameters) const override;
    [[nodiscard]] const double* moved(int move, double day, Values<double> parameters) const override;

    /// The new variant's share during a day, so many days after it appeared.
    static double variant_share(double days);

private:
    struct Doses {
        std::vector<double> daily;
        std::vector<int>
            next_days; ///< For each day up to the last with doses, the first from then on with any.
    };

    [[nodiscard]] const Doses& doses_of(int move) const { return doses_[has_second_doses_ ? move : 0]; }
    [[nodiscard]] double delay_of(int move, Values<double> parameters) const;

    double first_day_;
    bool has_second_doses_;
    std::array<Doses, immune_levels> doses_;
};

} // namespace epiflux
