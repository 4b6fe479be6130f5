#include "beginning.hpp"

#include "contacts/cursor.hpp"

#include <algorithm>
#include <type_traits>

namespace epiflux {
namespace {

/// The compartments may exceed their total by this share, which is what rounding leaves.
constexpr double rounding_of_totals = 1e-12;
/// The solver takes larger numbers for a run that has blown up.
constexpr double largest_population = 1e100;

void check_parameters(const Model& model, Values<double> given)
{
    const std::vector<Parameter>& parameters = model.description().parameters;
    for (int index = 0; index < count(parameters); ++index) {
        const Parameter& parameter = parameters[index];
        const double first = given(index);
        const bool is_first_given = !std::isnan(first);
        for (int group = 0; group < given.groups; ++group) {
            const double value = given(index, group);
            if (group > 0 && (is_first_given ? value == first : std::isnan(value))) {
                continue;
            }
            if (group > 0 && parameter.shared) {
                throw InputError(parameter.name + " is " + show(first) + " in one group and " + show(value) +
                                 " in another; it must be one number for all groups");
            }
            if (std::isnan(value) && model.is_required(index)) {
                throw InputError("the parameter " + parameter.name + " is missing; it has no default");
            }
            if (!std::isnan(value) && !parameter.domain.holds(value)) {
                const bool is_same = group == 0 && std::count(&given(index), &given(index) + given.groups,
                                                              value) == given.groups;
                parameter.domain.refuse(is_same ? parameter.name : model.in_group(parameter.name, group),
                                        value);
            }
        }
    }
}

void check_initial(const Scenario& scenario, const double* inputs)
{
    const Model& model = scenario.model();
    const Description& description = model.description();
    const int groups = model.groups();
    // The inputs hold the compartments, then the rows, and then the totals, which need not be given.
    const double* first = inputs + scenario.first_input(InputKind::initial);
    const double* totals = inputs + scenario.first_input(InputKind::total);
    const auto is_valid = [](double people) { return people >= 0 && people < infinity; };
    if (const double* invalid = std::find_if_not(first, totals, is_valid); invalid != totals) {
        const int item = static_cast<int>(invalid - first) / groups;
        const int group = static_cast<int>(invalid - first) % groups;
        const int row = item - count(description.compartments);
        const std::string& name =
            description.compartments[row < 0 ? item : description.rows[row].compartment];
        domains::non_negative.refuse(model.in_group("initial." + name, group), *invalid);
    }
    for (int group = 0; group < groups; ++group) {
        if (!is_valid(totals[group]) && !std::isnan(totals[group])) {
            domains::non_negative.refuse(model.in_group("initial.total", group), totals[group]);
        }
    }
}

template <class Scalar>
void fill_defaults(const Model& model, const Scalar* inputs, std::vector<Scalar>& parameters)
{
    const int groups = model.groups();
    const std::vector<Parameter>& known = model.description().parameters;
    parameters.assign(inputs, inputs + known.size() * groups);
    for (int index = 0; index < count(known); ++index) {
        for (int group = 0; group < groups; ++group) {
            Scalar& value = parameters[index * groups + group];
            if (std::isnan(value_of(value))) {
                const int leader = known[index].follows;
                const Scalar fallback =
                    leader < 0 ? known[index].default_value : parameters[leader * groups + group];
                if constexpr (std::is_same_v<Scalar, Tangent>) {
                    value = {fallback.value, fallback.slope + value.slope};
                } else {
                    value = fallback;
                }
            }
        }
    }
}

/// Adds people to one group of a compartment, in proportion to the weights of its rows.
template <class Scalar>
inline void add_people(const Model& model, int compartment, int group, Scalar people,
                       Values<Scalar> parameters, Scalar* state)
{
    const std::vector<int>& rows = model.rows_of_compartment(compartment);
    constexpr bool is_plain = std::is_same_v<Scalar, double>;
    if (is_plain && rows.size() == 1) {
        state[rows.front() * parameters.groups + group] += people;
        return;
    }
    Scalar weights = 0;
    for (const int row : rows) {
        weights += weight_of(model.description().rows[row], group, parameters);
    }
    for (const int row : rows) {
        const Scalar weight = weight_of(model.description().rows[row], group, parameters);
        // A row that takes everyone must get them without a rounding error.
        const bool is_alone = is_plain && value_of(weight) == value_of(weights);
        state[row * parameters.groups + group] += is_alone ? people : people * weight / weights;
    }
}

/// Spreads the initial values over the rows, and returns the population.
template <class Scalar>
double fill_state(const Scenario& scenario, const Scalar* inputs, Values<Scalar> parameters,
                  std::vector<Scalar>& state)
{
    const Model& model = scenario.model();
    const Description& description = model.description();
    const int groups = model.groups();
    const Values<Scalar> initial{inputs + scenario.first_input(InputKind::initial), groups};
    const Scalar* totals = inputs + scenario.first_input(InputKind::total);
    state.assign(inputs + scenario.first_input(InputKind::initial_row), totals);

    double population = 0;
    for (int group = 0; group < groups; ++group) {
        Scalar people = 0;
        for (const int compartment : description.counted) {
            Scalar own = initial(compartment, group);
            for (const int row : model.rows_of_compartment(compartment)) {
                own += state[row * groups + group];
            }
            people += own;
        }
        Scalar remainder = std::isnan(value_of(totals[group])) ? Scalar{0} : totals[group] - people;
        if (value_of(remainder) < -rounding_of_totals * value_of(people)) {
            throw InputError(model.in_group("initial.total", group) + " is " + show(value_of(totals[group])) +
                             ", but the compartments given hold " + show(value_of(people)) +
                             " people; it must be at least that");
        }
        remainder = remainder - std::min(0.0, value_of(remainder));
        population += value_of(people + remainder);
        add_people(model, 0, group, initial(0, group) + remainder, parameters, state.data());
        for (int compartment = 1; compartment < count(description.compartments); ++compartment) {
            add_people(model, compartment, group, initial(compartment, group), parameters, state.data());
        }
    }
    return population;
}

bool needs_settling(const Model& model, const double* inputs)
{
    return model.description().settled >= 0 &&
           std::isnan(Values<double>{inputs, model.groups()}(model.description().settled));
}

Tangent settled_value(const Scenario& scenario, const std::vector<Tangent>& inputs,
                      const std::vector<Tangent>& parameters, const std::vector<Tangent>& state)
{
    const int groups = scenario.model().groups();
    std::vector<Tangent> sizes(groups);
    for (int index = 0; index < count(state); ++index) {
        sizes[index % groups] += state[index];
    }
    ContactCursor<Tangent> cursor(scenario.contacts(), true);
    cursor.restart(inputs.data() + scenario.first_input(InputKind::damping), {});
    cursor.move_to(0);
    return scenario.model().settle({parameters.data(), groups}, sizes, cursor.matrix_at(0));
}

std::vector<double> slopes_of(const std::vector<Tangent>& numbers)
{
    std::vector<double> slopes(numbers.size());
    std::transform(numbers.begin(), numbers.end(), slopes.begin(),
                   [](Tangent number) { return number.slope; });
    return slopes;
}

} // namespace

void resolve_parameters(const Model& model, const double* inputs, std::vector<double>& parameters)
{
    check_parameters(model, {inputs, model.groups()});
    fill_defaults(model, inputs, parameters);
    model.check({parameters.data(), model.groups()});
}

void begin(const Scenario& scenario, const double* inputs, Progress& progress)
{
    const Model& model = scenario.model();
    const int groups = model.groups();

    // The arrays keep their memory from one member of an ensemble to the next.
    Progress fresh;
    fresh.parameters.swap(progress.parameters);
    fresh.state.swap(progress.state);
    fresh.unused_doses.swap(progress.unused_doses);
    fresh.integrals.swap(progress.integrals);
    fresh.measures.swap(progress.measures);
    fresh.integrals.clear();
    fresh.measures.clear();
    fresh.origin = fresh.time = scenario.start;
    resolve_parameters(model, inputs, fresh.parameters);
    check_initial(scenario, inputs);
    fresh.population = fill_state<double>(scenario, inputs, {fresh.parameters.data(), groups}, fresh.state);
    if (!(fresh.population < largest_population)) {
        Domain{0, largest_population}.refuse("the initial population", fresh.population);
    }
    fresh.unused_doses.assign(model.description().moves.size() * groups, 0);
    if (needs_settling(model, inputs)) {
        const Tangent value = settled_value(scenario, {inputs, inputs + scenario.inputs().size()},
                                            {fresh.parameters.begin(), fresh.parameters.end()},
                                            {fresh.state.begin(), fresh.state.end()});
        std::fill_n(&fresh.parameters[static_cast<std::size_t>(model.description().settled) * groups], groups,
                    value.value);
    }
    progress = std::move(fresh);
}

Problem::Problem(Progress beginning, Scenario scenario)
    : scenario_(std::move(scenario)), beginning_(std::move(beginning))
{}

Problem Problem::with_parameters(const std::vector<double>& parameters) const
{
    if (parameters.size() != beginning_.parameters.size()) {
        throw InputError("a problem needs a value for each parameter and group");
    }
    Scenario scenario = scenario_;
    std::copy(parameters.begin(), parameters.end(), scenario.input_data());
    const std::vector<Row>& rows = model().description().rows;
    const bool depends_on_state = needs_settling(model(), parameters.data());
    const bool changes_state =
        std::any_of(rows.begin(), rows.end(), [](const Row& row) { return row.chance >= 0; });
    Progress beginning = beginning_;
    if (depends_on_state || changes_state) {
        begin(scenario, scenario.inputs().data(), beginning);
    } else {
        resolve_parameters(model(), parameters.data(), beginning.parameters);
    }
    return {std::move(beginning), std::move(scenario)};
}

void check_dampings(const Scenario& scenario, const double* inputs, const Poll& poll)
{
    const double* dampings = inputs + scenario.first_input(InputKind::damping);
    scenario.contacts().check_inputs(dampings);
    if (scenario.contacts().allows_every_combination(dampings)) {
        return;
    }
    ContactCursor<double> cursor(scenario.contacts());
    cursor.restart(dampings, {});
    while (cursor.check_next()) {
        if (poll) {
            poll();
        }
    }
}

Direction direction_of(const Problem& problem, const Variation& variation, int column)
{
    const Scenario& scenario = problem.scenario();
    const Model& model = scenario.model();
    const int groups = model.groups();
    const std::vector<double>& resolved = problem.beginning().parameters;
    std::vector<Tangent> inputs(scenario.inputs().begin(), scenario.inputs().end());
    double scale = 0;
    for (const Variation::Entry& entry : variation.entries) {
        if (entry.column != column || entry.weight == 0) {
            continue;
        }
        const bool is_parameter = entry.input < count(resolved);
        if (is_parameter && !model.description().parameters[entry.input / groups].differentiable) {
            throw InputError("the result has no derivative by " +
                             model.description().parameters[entry.input / groups].name +
                             ", which moves a jump in time; compare runs at several of its values");
        }
        inputs[entry.input].slope += entry.weight;
        const double size =
            std::abs((is_parameter ? resolved : scenario.inputs())[entry.input] / entry.weight);
        scale = std::isfinite(size) ? std::max(scale, size) : scale;
    }

    std::vector<Tangent> parameters;
    std::vector<Tangent> state;
    fill_defaults(model, inputs.data(), parameters);
    fill_state<Tangent>(scenario, inputs.data(), {parameters.data(), groups}, state);
    if (needs_settling(model, scenario.inputs().data())) {
        const Tangent value = settled_value(scenario, inputs, parameters, state);
        for (int group = 0; group < groups; ++group) {
            parameters[model.description().settled * groups + group].slope += value.slope;
        }
    }
    // The solver divides by the scale, so a value that is all but 0 counts as 0.
    constexpr double smallest_scale = 1e-100;
    return {slopes_of(inputs), slopes_of(parameters), slopes_of(state), scale > smallest_scale ? scale : 1};
}

} // namespace epiflux
