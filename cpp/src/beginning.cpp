#include "beginning.hpp"

#include "contacts/cursor.hpp"

#include <algorithm>
#include <type_traits>

namespace epiflux {
namespace {

void check_parameters(const Model& model, Values<double> given)
{
    for (int index = 0; index < count(model.description().parameters); ++index) {
        const Parameter& parameter = model.description().parameters[index];
        const double first = given(index);
        for (int group = 0; group < model.groups(); ++group) {
            const double value = given(index, group);
            if (group > 0 && (value == first || (std::isnan(value) && std::isnan(first)))) {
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
    const int compartments = count(description.compartments);
    const Values<double> given{inputs + scenario.first_input(InputKind::initial), model.groups()};
    const int total = compartments + model.rows();
    for (int item = 0; item <= total; ++item) {
        for (int group = 0; group < model.groups(); ++group) {
            const double value = given(item, group);
            if ((value >= 0 && value < infinity) || (item == total && std::isnan(value))) {
                continue;
            }
            std::string name = "total";
            if (item < total) {
                name = description.compartments[item < compartments
                                                    ? item
                                                    : description.rows[item - compartments].compartment];
            }
            domains::non_negative.refuse(model.in_group("initial." + name, group), value);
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

    struct Sums {
        Scalar weights, people;
    };
    std::vector<Sums> sums(description.compartments.size());
    double population = 0;
    for (int group = 0; group < groups; ++group) {
        for (int compartment = 0; compartment < count(sums); ++compartment) {
            sums[compartment] = {0, initial(compartment, group)};
        }
        for (int row = 0; row < model.rows(); ++row) {
            Sums& own = sums[description.rows[row].compartment];
            own.weights += weight_of(description.rows[row], group, parameters);
            own.people += state[row * groups + group];
        }
        Scalar people = 0;
        for (const int compartment : description.counted) {
            people += sums[compartment].people;
        }
        Scalar remainder = std::isnan(value_of(totals[group])) ? Scalar{0} : totals[group] - people;
        if (value_of(remainder) < -1e-12 * value_of(people)) {
            throw InputError(model.in_group("initial.total", group) + " is " + show(value_of(totals[group])) +
                             ", but the compartments given hold " + show(value_of(people)) +
                             " people; it must be at least that");
        }
        remainder = remainder - std::min(0.0, value_of(remainder));
        population += value_of(people + remainder);
        for (int row = 0; row < model.rows(); ++row) {
            const int compartment = description.rows[row].compartment;
            const Scalar weight = weight_of(description.rows[row], group, parameters);
            const Scalar amount = initial(compartment, group) + (compartment == 0 ? remainder : Scalar{0});
            const bool is_alone =
                std::is_same_v<Scalar, double> && value_of(weight) == value_of(sums[compartment].weights);
            state[row * groups + group] += is_alone ? amount : amount * weight / sums[compartment].weights;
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

void begin(const Scenario& scenario, const double* inputs, Progress& progress)
{
    const Model& model = scenario.model();
    const int groups = model.groups();
    check_parameters(model, {inputs, groups});
    check_initial(scenario, inputs);

    // The arrays keep their memory from one member of an ensemble to the next.
    Progress fresh;
    fresh.parameters.swap(progress.parameters);
    fresh.state.swap(progress.state);
    fresh.origin = fresh.time = scenario.start;
    fill_defaults(model, inputs, fresh.parameters);
    model.check({fresh.parameters.data(), groups});
    fresh.population = fill_state<double>(scenario, inputs, {fresh.parameters.data(), groups}, fresh.state);
    if (!(fresh.population < 1e100)) {
        Domain{0, 1e100}.refuse("the initial population", fresh.population);
    }
    fresh.unused_doses.resize(model.description().moves.size() * groups);
    if (needs_settling(model, inputs)) {
        const Tangent value = settled_value(scenario, {inputs, inputs + scenario.inputs().size()},
                                            {fresh.parameters.begin(), fresh.parameters.end()},
                                            {fresh.state.begin(), fresh.state.end()});
        std::fill_n(&fresh.parameters[static_cast<std::size_t>(model.description().settled) * groups], groups,
                    value.value);
    }
    progress = std::move(fresh);
}

void check_dampings(const Scenario& scenario, const double* inputs, const Poll& poll)
{
    const double* dampings = inputs + scenario.first_input(InputKind::damping);
    scenario.contacts().check_inputs(dampings);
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
