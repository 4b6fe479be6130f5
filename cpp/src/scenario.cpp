#include <epiflux/scenario.hpp>

#include <algorithm>
#include <utility>

namespace epiflux {
namespace {

/// How many inputs of a kind each group has. Dampings belong to no group.
int items_of(InputKind kind, const Description& description)
{
    switch (kind) {
    case InputKind::parameter: return count(description.parameters);
    case InputKind::initial: return count(description.compartments);
    case InputKind::initial_row: return count(description.rows);
    case InputKind::total: return 1;
    default: return 0;
    }
}

} // namespace

Scenario::Scenario(std::shared_ptr<const Model> model, std::shared_ptr<const Contacts> contacts)
    : model_(std::move(model)), contacts_(std::move(contacts))
{
    if (!model_ || !contacts_) {
        throw InputError("a scenario needs a model and contacts");
    }
    inputs_.resize(first_input(InputKind::initial), not_given);
    inputs_.resize(first_input(InputKind::total), 0);
    inputs_.resize(first_input(InputKind::damping), not_given);
    take_dampings();
}

Scenario::Scenario(std::shared_ptr<const Model> model, Contacts contacts)
    : Scenario(std::move(model), std::make_shared<const Contacts>(std::move(contacts)))
{}

void Scenario::take_dampings()
{
    if (contacts_->groups() != model_->groups()) {
        throw InputError("the contact matrices have " + show(contacts_->groups()) +
                         " groups; the model has " + show(model_->groups()));
    }
    const std::vector<double> dampings = contacts_->inputs();
    inputs_.resize(first_input(InputKind::damping));
    inputs_.insert(inputs_.end(), dampings.begin(), dampings.end());
}

Scenario& Scenario::set_parameter(const std::string& name, const std::vector<double>& values)
{
    return set(input_range(InputKind::parameter, model_->parameter_index(name)), name, values);
}

Scenario& Scenario::set_initial(const std::string& compartment, const std::vector<double>& values)
{
    return set(input_range(InputKind::initial, model_->compartment_index(compartment)), compartment, values);
}

Scenario& Scenario::set_total(const std::vector<double>& values)
{
    return set(input_range(InputKind::total), "total", values);
}

Scenario& Scenario::set_contacts(Contacts contacts)
{
    return set_contacts(std::make_shared<const Contacts>(std::move(contacts)));
}

Scenario& Scenario::set_contacts(std::shared_ptr<const Contacts> contacts)
{
    if (!contacts) {
        throw InputError("a scenario needs contacts");
    }
    Scenario changed = *this;
    changed.contacts_ = std::move(contacts);
    changed.take_dampings();
    return *this = std::move(changed);
}

Scenario& Scenario::set(InputRange range, const std::string& name, const std::vector<double>& values)
{
    if (count(values) != 1 && count(values) != range.count) {
        throw InputError(name + " has " + show(count(values)) +
                         " values; it needs one, or one for each of the " + show(range.count) + " groups");
    }
    // NaN would pass for "not given".
    if (std::any_of(values.begin(), values.end(), [](double value) { return std::isnan(value); })) {
        domains::time_or_never.refuse(name, not_given);
    }
    for (int group = 0; group < range.count; ++group) {
        inputs_[range.first + group] = values[count(values) == 1 ? 0 : group];
    }
    return *this;
}

bool Scenario::shares_model_and_contacts(const Scenario& other) const
{
    const int first = first_input(InputKind::damping);
    return model_ == other.model_ && contacts_ == other.contacts_ &&
           std::equal(inputs_.begin() + first, inputs_.end(), other.inputs_.begin() + first);
}

int Scenario::first_input(InputKind kind) const
{
    // The inputs stand in the order of these kinds, and the dampings come last.
    int items = 0;
    for (const InputKind earlier :
         {InputKind::parameter, InputKind::initial, InputKind::initial_row, InputKind::total}) {
        if (earlier == kind) {
            break;
        }
        items += items_of(earlier, model_->description());
    }
    return items * model_->groups();
}

InputRange Scenario::input_range(InputKind kind, int index) const
{
    const int first = first_input(kind);
    if (kind == InputKind::damping) {
        Domain{0, count(contacts_->dampings()) - 1.0}.require("the position of a damping", index);
        return {first + contacts_->first_input(index),
                contacts_->first_input(index + 1) - contacts_->first_input(index)};
    }
    const int groups = model_->groups();
    const int items = items_of(kind, model_->description());
    if (index < 0 || index >= items) {
        Domain{0, items - 1.0}.refuse("the position of an input", index);
    }
    return {first + index * groups, groups};
}

int Variation::columns() const
{
    int columns = 0;
    for (const Entry& entry : entries) {
        columns = std::max(columns, entry.column + 1);
    }
    return columns;
}

void Variation::check(const Scenario& scenario, int available_columns) const
{
    for (const Entry& entry : entries) {
        Domain{0, count(scenario.inputs()) - 1.0}.require("a varied input", entry.input);
        Domain{0, available_columns - 1.0}.require("a varied input's column", entry.column);
        domains::time_or_never.require("a varied input's weight", entry.weight);
    }
}

void Variation::apply(const double* values, double* inputs) const
{
    for (const Entry& entry : entries) {
        inputs[entry.input] = entry.weight * values[entry.column];
        if (std::isnan(inputs[entry.input])) {
            domains::time_or_never.refuse("the value in column " + show(entry.column), not_given);
        }
    }
}

} // namespace epiflux
