// A model is a set of flows between the rows of each group. A row is a compartment, or one of its
// subcompartments. This header holds what the rest of the core knows of any model; the equations
// themselves are written against `epiflux/equations.hpp`.
#pragma once

#include <epiflux/domain.hpp>
#include <epiflux/errors.hpp>
#include <epiflux/instruction_set.hpp>
#include <epiflux/numeric/tangent.hpp>
#include <epiflux/table.hpp>

#include <cstddef>
#include <string>
#include <vector>

namespace epiflux {

class Backend;

/// The missing end of a birth, an import or a death.
inline constexpr int outside = -1;

/// Its attributes are best given by name, as in `Parameter{"capacity"}.by_default(100).for_all_groups()`.
struct Parameter {
    std::string name;
    Domain domain = domains::non_negative;
    double default_value = not_given;
    int follows = -1; ///< An earlier parameter, whose value this one takes when it is not given.
    bool shared = false; ///< One number for all groups.
    bool differentiable = true;

    [[nodiscard]] Parameter by_default(double value) const;
    [[nodiscard]] Parameter following(int parameter) const;
    [[nodiscard]] Parameter for_all_groups(bool is_shared = true) const;
    /// For one that moves a jump in time.
    [[nodiscard]] Parameter without_derivative() const;
};

enum class FlowKind {
    per_capita,
    absolute,
    counting, ///< Per person of the source, who stays there.
    counting_absolute,
    leaving, ///< For another group.
    arriving,
    move ///< All at once, at a whole time.
};

constexpr bool has_rate_per_person(FlowKind kind)
{
    return kind == FlowKind::per_capita || kind == FlowKind::counting || kind == FlowKind::leaving;
}

constexpr bool takes_from_source(FlowKind kind)
{
    return kind != FlowKind::counting && kind != FlowKind::counting_absolute;
}

constexpr bool needs_positive_rate(FlowKind kind)
{
    return has_rate_per_person(kind) && takes_from_source(kind);
}

struct RowFlow {
    int source, target;
    FlowKind kind;
};

/// The row flows between two compartments.
struct Flow {
    std::string name;
    std::vector<int> row_flows;
};

/// Its attributes are best given by name, as in `Row{compartment}.in_pool(0).past_infecting()`.
struct Row {
    int compartment = 0;
    /// An initial total is spread in proportion to this: one number, or one a group...
    std::vector<double> weights{1.0};
    int chance = -1; ///< ...times this parameter, if there is one,
    bool is_complement = false; ///< or times one minus it.
    /// Rows that carry one infection share a pool, and are followed accurately however few people they hold.
    int pool = -1;
    bool is_sink = false; ///< No flow depends on it, so the stages of a step can leave it out.
    /// Those here will never infect anybody again, like patients in hospital, so they bridge no trough.
    bool is_past_infecting = false;

    [[nodiscard]] Row weighing(std::vector<double> values) const;
    [[nodiscard]] Row in_pool(int position) const;
    [[nodiscard]] Row as_sink() const;
    [[nodiscard]] Row past_infecting() const;
};

/// The pool of a model with a single infection.
inline constexpr int only_pool = 0;

/// The rows of one course of infection, each behind those that feed it.
struct Pool {
    std::vector<int> carriers; ///< Those who infect, or will.
    std::vector<int> rest; ///< Those who are past infecting.
};

/// How equations depend on the time between their breakpoints.
enum class TimeDependence {
    unknown, ///< Taken as abrupt if they read the time, and else as gradual.
    gradual, ///< Not at all, or like a season, which shows in a step of any length.
    abrupt ///< They may lie still and then act, like a campaign, so steps must be short enough to meet that.
};

struct Description {
    std::vector<std::string> groups{"all"};
    std::vector<std::string> compartments;
    std::vector<Parameter> parameters;
    /// Positions of compartments. By default `total` counts all, and the indicator is the infected.
    std::vector<int> infected, dead, counted, indicator;
    /// By default one for each compartment, with the infected in one pool.
    std::vector<Row> rows;
    std::vector<Table> tables;
    std::vector<RowFlow> moves;
    int move_scale = -1; ///< The parameter that multiplies the moves.
    int settled = -1; ///< The parameter that `Model::settle` works out when it is not given.
    bool may_have_negative_rates = false; ///< The parameters' domains do not rule them out.
    bool calls_back = false; ///< The equations call functions that take plain numbers only.
    TimeDependence time_dependence = TimeDependence::unknown;
    /// The last kink that the equations report is the lowest of the rates that time may turn negative.
    bool reports_lowest_rate = false;
};

/// Parameter values, stored [parameter][group].
template <class Scalar>
struct Values {
    const Scalar* data;
    int groups;

    const Scalar& operator()(int parameter, int group = 0) const
    {
        return data[static_cast<std::ptrdiff_t>(parameter) * groups + group];
    }
};

/// Equations and their structure, without parameter values. It never changes once it is built.
class Model {
public:
    Model(const Model&) = delete;
    Model& operator=(const Model&) = delete;
    virtual ~Model() = default;

    [[nodiscard]] const Description& description() const { return description_; }
    [[nodiscard]] int groups() const { return count(description_.groups); }
    [[nodiscard]] int rows() const { return count(description_.rows); }
    [[nodiscard]] bool is_required(int parameter) const;
    [[nodiscard]] int parameter_index(const std::string& name) const;
    [[nodiscard]] int compartment_index(const std::string& name) const;
    [[nodiscard]] std::vector<int> rows_of(const std::vector<int>& compartments) const;
    [[nodiscard]] const std::vector<int>& rows_of_compartment(int compartment) const
    {
        return rows_by_compartment_[compartment];
    }

    /// The flows in the order in which the equations give them, and then the moves.
    [[nodiscard]] const std::vector<RowFlow>& row_flows() const { return row_flows_; }
    [[nodiscard]] int continuous_flows() const { return count(row_flows_) - count(description_.moves); }
    [[nodiscard]] const std::vector<Flow>& flows() const { return flows_; }
    [[nodiscard]] const std::vector<Pool>& pools() const { return pools_; }

    /// For messages: the name, followed by the group's where there are several.
    [[nodiscard]] std::string in_group(const std::string& name, int group) const;
    [[nodiscard]] std::string name_of_row(int row, int group) const;
    /// The compartment at one end of a flow, or "outside".
    [[nodiscard]] std::string name_of_end(int row) const;
    /// For messages: the parameters in a row flow's rate, where they are known.
    [[nodiscard]] virtual std::vector<int> parameters_of_flow(int /*row_flow*/) const { return {}; }

    /// For a flow of the kind `leaving`, the group that the people of each group go to, or -1. They stay in
    /// their row. With this a flow between groups is one flow, and its `arriving` half can be passed over.
    [[nodiscard]] virtual std::vector<int> target_groups(int /*row_flow*/) const { return {}; }

    [[nodiscard]] virtual const Backend& backend(InstructionSet set) const = 0;

    /// Refuses combinations of values that are each within their own domain.
    virtual void check(Values<double> /*parameters*/) const {}

    /// The first time after `time` at which the equations jump, tables aside.
    [[nodiscard]] virtual double next_breakpoint(double /*time*/, Values<double> /*parameters*/) const
    {
        return infinity;
    }

    /// The first time after `time` at which people may be moved.
    [[nodiscard]] virtual double next_move(double time, Values<double> parameters) const
    {
        return next_breakpoint(time, parameters);
    }

    /// The people of each group to move at a whole time, or null for none.
    [[nodiscard]] virtual const double* moved(int /*move*/, double /*day*/,
                                              Values<double> /*parameters*/) const
    {
        return nullptr;
    }

    /// The settled parameter, from the initial group sizes and the contact matrix at t = 0.
    [[nodiscard]] virtual Tangent settle(Values<Tangent> /*parameters*/,
                                         const std::vector<Tangent>& /*sizes*/,
                                         const std::vector<Tangent>& /*contacts*/) const
    {
        return {not_given};
    }

protected:
    explicit Model(Description description);

    /// For a constructor to add what it works out from the equations, before `discover_flows`.
    Description& description_to_complete() { return description_; }

    /// Runs the equations once to list their flows. The last thing that a model's constructor does.
    void discover_flows(const Backend& backend);

private:
    Description description_;
    std::vector<std::string> parameter_names_;
    std::vector<std::vector<int>> rows_by_compartment_;
    std::vector<RowFlow> row_flows_;
    std::vector<Flow> flows_;
    std::vector<Pool> pools_;
};

} // namespace epiflux
