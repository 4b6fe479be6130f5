#pragma once

#include "models/compiled.hpp"

#include <epiflux/models/built_in.hpp>

namespace epiflux {

/// Where a SEIR model keeps what. Positions of parameters that it does not have are -1.
struct SeirLayout {
    int variants, exposed, infectious, recovered; ///< The last three count stages.

    int time_exposed = -1, time_infectious = -1, risk = -1, factor = -1, season_scale = -1, season_peak = -1;
    int relative_risks = -1, introductions = -1, cross_immunities = -1, protections = -1, waning_rates = -1;
    int season_table = -1, added_tables = -1, import_tables = -1, forced_tables = -1;

    [[nodiscard]] constexpr int first_row(int variant) const
    {
        return 1 + variant * (exposed + infectious + recovered);
    }
    [[nodiscard]] constexpr int first_infectious(int variant) const { return first_row(variant) + exposed; }
    [[nodiscard]] constexpr int first_recovered(int variant) const
    {
        return first_infectious(variant) + infectious;
    }
};

class Seir final : public CompiledModel<Seir> {
public:
    Seir(SeirStructure structure, const SeirLayout& layout, Description description);

    [[nodiscard]] const SeirStructure& structure() const { return structure_; }
    [[nodiscard]] const SeirLayout& layout() const { return layout_; }

    /// From each stage to the next.
    [[nodiscard]] const std::vector<RowFlow>& stage_flows() const { return stage_flows_; }
    /// The susceptible, and then the recovered.
    [[nodiscard]] const std::vector<int>& rows_at_risk() const { return rows_at_risk_; }
    /// Where each variant's new infections go.
    [[nodiscard]] const std::vector<int>& entrances() const { return entrances_; }

    /// The response to the coldest and the warmest of the normal temperatures, by which the season is scaled.
    [[nodiscard]] double winter_response() const { return response_to(winter_temperature); }
    [[nodiscard]] double summer_response() const { return response_to(summer_temperature); }

    void check(Values<double> parameters) const override;
    [[nodiscard]] double next_breakpoint(double time, Values<double> parameters) const override;
    [[nodiscard]] Tangent settle(Values<Tangent> parameters, const std::vector<Tangent>& sizes,
                                 const std::vector<Tangent>& contacts) const override;

private:
    static constexpr double winter_temperature = 3.6, summer_temperature = 21.2; ///< In °C.

    [[nodiscard]] double response_to(double temperature) const;

    SeirStructure structure_;
    SeirLayout layout_;
    std::vector<RowFlow> stage_flows_;
    std::vector<int> rows_at_risk_{0}, entrances_;
};

} // namespace epiflux
