#include "pools.hpp"

#include <epiflux/kernel/backend.hpp>
#include <epiflux/model.hpp>

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

namespace epiflux {
namespace {

/// Positions in a state must fit an `int`, with room to spare.
constexpr double most_values_in_state = 1e8;

/// A copy with one attribute changed.
template <class Described, class Attribute>
Described with(Described described, Attribute Described::* attribute, Attribute value)
{
    described.*attribute = std::move(value);
    return described;
}

void require_position(const std::string& name, int position, int first, int end)
{
    Domain{static_cast<double>(first), end - 1.0}.whole_only().require(name, position);
}

void fill_defaults(Description& description)
{
    if (description.counted.empty()) {
        description.counted.resize(description.compartments.size());
        std::iota(description.counted.begin(), description.counted.end(), 0);
    }
    if (description.indicator.empty()) {
        description.indicator = description.infected;
    }
    if (description.rows.empty()) {
        for (int compartment = 0; compartment < count(description.compartments); ++compartment) {
            const auto& infected = description.infected;
            const bool carries = std::find(infected.begin(), infected.end(), compartment) != infected.end();
            const Row row{compartment};
            description.rows.push_back(carries ? row.in_pool(only_pool) : row);
        }
    }
}

void check_structure(const Description& description)
{
    const int groups = count(description.groups);
    const int compartments = count(description.compartments);
    const int parameters = count(description.parameters);
    domains::positive.require("the number of groups", groups);
    domains::positive.require("the number of compartments", compartments);
    Domain{1, most_values_in_state}.require("the number of values in a state",
                                            1.0 * groups * count(description.rows));
    for (const auto* list :
         {&description.infected, &description.dead, &description.counted, &description.indicator}) {
        for (const int compartment : *list) {
            require_position("the position of a compartment", compartment, 0, compartments);
        }
    }
    for (const Row& row : description.rows) {
        require_position("a row's compartment", row.compartment, 0, compartments);
        require_position("a row's chance", row.chance, -1, parameters);
        require_position("a row's pool", row.pool, -1, count(description.rows));
        if (count(row.weights) != 1 && count(row.weights) != groups) {
            throw InputError("a row has " + show(count(row.weights)) +
                             " weights; it needs one, or one a group");
        }
    }
    for (int parameter = 0; parameter < parameters; ++parameter) {
        require_position("the parameter that another follows", description.parameters[parameter].follows, -1,
                         parameter);
    }
    require_position("the scale of the moves", description.move_scale, -1, parameters);
    require_position("the settled parameter", description.settled, -1, parameters);
    for (const Table& table : description.tables) {
        if (table.columns() != 1 && table.columns() != groups) {
            throw InputError("a table has " + show(table.columns()) +
                             " columns; it needs one, or one a group");
        }
    }
}

} // namespace

Parameter Parameter::by_default(double value) const
{
    return with(*this, &Parameter::default_value, value);
}

Parameter Parameter::following(int parameter) const
{
    return with(*this, &Parameter::follows, parameter);
}

Parameter Parameter::for_all_groups(bool is_shared) const
{
    return with(*this, &Parameter::shared, is_shared);
}

Parameter Parameter::without_derivative() const
{
    return with(*this, &Parameter::differentiable, false);
}

Row Row::weighing(std::vector<double> values) const
{
    return with(*this, &Row::weights, std::move(values));
}

Row Row::in_pool(int position) const
{
    return with(*this, &Row::pool, position);
}

Row Row::as_sink() const
{
    return with(*this, &Row::is_sink, true);
}

Row Row::past_infecting() const
{
    return with(*this, &Row::is_past_infecting, true);
}

Model::Model(Description description) : description_(std::move(description))
{
    fill_defaults(description_);
    check_structure(description_);
    for (const Parameter& parameter : description_.parameters) {
        parameter_names_.push_back(parameter.name);
    }
    rows_by_compartment_.resize(description_.compartments.size());
    for (int row = 0; row < rows(); ++row) {
        rows_by_compartment_[description_.rows[row].compartment].push_back(row);
    }
}

bool Model::is_required(int parameter) const
{
    const Parameter& entry = description_.parameters[parameter];
    return std::isnan(entry.default_value) && entry.follows < 0 && parameter != description_.settled;
}

int Model::parameter_index(const std::string& name) const
{
    return index_of("parameter", name, parameter_names_);
}

int Model::compartment_index(const std::string& name) const
{
    return index_of("compartment", name, description_.compartments);
}

std::vector<int> Model::rows_of(const std::vector<int>& compartments) const
{
    std::vector<bool> is_wanted(description_.compartments.size());
    for (const int compartment : compartments) {
        require_position("the position of a compartment", compartment, 0, count(is_wanted));
        is_wanted[compartment] = true;
    }
    std::vector<int> found;
    for (int row = 0; row < rows(); ++row) {
        if (is_wanted[description_.rows[row].compartment]) {
            found.push_back(row);
        }
    }
    return found;
}

std::string Model::in_group(const std::string& name, int group) const
{
    return groups() == 1 ? name : name + " in group '" + description_.groups[group] + "'";
}

std::string Model::name_of_row(int row, int group) const
{
    return in_group("'" + description_.compartments[description_.rows[row].compartment] + "'", group);
}

std::string Model::name_of_end(int row) const
{
    return row == outside ? "outside" : description_.compartments[description_.rows[row].compartment];
}

void Model::discover_flows(const Backend& backend)
{
    Outline outline = backend.outline(*this);
    if (description_.time_dependence == TimeDependence::unknown) {
        description_.time_dependence = outline.reads_time ? TimeDependence::abrupt : TimeDependence::gradual;
    }
    row_flows_ = std::move(outline.flows);
    row_flows_.insert(row_flows_.end(), description_.moves.begin(), description_.moves.end());

    const auto compartment_of = [this](int row) {
        require_position("the end of a flow", row, outside, rows());
        return row == outside ? outside : description_.rows[row].compartment;
    };
    std::map<std::pair<int, int>, int> positions;
    for (int index = 0; index < count(row_flows_); ++index) {
        const RowFlow& flow = row_flows_[index];
        const int source = compartment_of(flow.source);
        const int target = compartment_of(flow.target);
        const bool changes_group = flow.kind == FlowKind::leaving || flow.kind == FlowKind::arriving;
        if (changes_group || (source == target && takes_from_source(flow.kind))) {
            continue;
        }
        const auto [place, is_new] = positions.try_emplace({source, target}, count(flows_));
        if (is_new) {
            flows_.push_back({name_of_end(flow.source) + "->" + name_of_end(flow.target), {}});
        }
        flows_[place->second].row_flows.push_back(index);
    }
    pools_ = find_pools(description_, row_flows_);
}

} // namespace epiflux
