#include "models/course.hpp"

#include <algorithm>
#include <utility>

namespace epiflux::course {

std::vector<Parameter> basic_parameters()
{
    using namespace domains;
    std::vector<Parameter> all(basic_parameter_count);
    all[transmission] = {"transmission_probability_on_contact", probability};
    all[relative_transmission_no_symptoms] =
        Parameter{"relative_transmission_no_symptoms", non_negative}.by_default(1);
    all[risk_from_symptomatic] = Parameter{"risk_of_infection_from_symptomatic", probability}.by_default(1);
    all[recovered_per_no_symptoms] =
        Parameter{"recovered_per_infected_no_symptoms", probability}.by_default(0);
    all[severe_per_symptoms] = Parameter{"severe_per_infected_symptoms", probability}.by_default(0);
    all[critical_per_severe] = Parameter{"critical_per_severe", probability}.by_default(0);
    all[deaths_per_critical] = Parameter{"deaths_per_critical", probability}.by_default(0);
    all[seasonality] = Parameter{"seasonality", probability}.by_default(0).for_all_groups();
    all[start_day] = Parameter{"start_day", day}.by_default(0).for_all_groups();
    return all;
}

std::vector<Parameter> parameters(const std::string& max_risk_name, double max_risk)
{
    using namespace domains;
    std::vector<Parameter> all = basic_parameters();
    all.resize(parameter_count);
    all[time_exposed] = {"time_exposed", positive};
    all[time_no_symptoms] = {"time_infected_no_symptoms", positive};
    all[time_symptoms] = {"time_infected_symptoms", positive};
    all[time_severe] = {"time_infected_severe", positive};
    all[time_critical] = {"time_infected_critical", positive};
    all[max_risk_from_symptomatic] =
        Parameter{"max_risk_of_infection_from_symptomatic", probability}.following(risk_from_symptomatic);
    all[deaths_per_severe] = Parameter{"deaths_per_severe", probability}.by_default(0);
    all[icu_capacity] = Parameter{"icu_capacity", capacity}.by_default(infinity).for_all_groups();
    all[tracing_capacity] =
        Parameter{"test_and_trace_capacity", capacity}.by_default(infinity).for_all_groups();
    all[tracing_max_risk] = Parameter{max_risk_name, factor_above_one}.by_default(max_risk).for_all_groups();
    return all;
}

void describe_compartment(Description& description, int position, const std::string& name, Row row)
{
    const int size = std::max(count(description.compartments), position + 1);
    description.compartments.resize(size);
    description.rows.resize(size);
    row.compartment = position;
    description.compartments[position] = name;
    description.rows[position] = std::move(row);
}

void describe_course(Description& description, int first, const std::string& level)
{
    const auto describe = [&](RowIndex index, const std::string& name, const Row& row) {
        describe_compartment(description, first + index, name, row);
    };
    const Row carrying = Row{}.in_pool(only_pool);
    describe(susceptible, "susceptible" + level, {});
    describe(exposed, "exposed" + level, carrying);
    describe(no_symptoms, "infected_no_symptoms" + level, carrying);
    describe(no_symptoms_confirmed, "infected_no_symptoms" + level + "_confirmed", {});
    describe(symptoms, "infected_symptoms" + level, carrying);
    describe(symptoms_confirmed, "infected_symptoms" + level + "_confirmed", {});
    describe(severe, "infected_severe" + level, carrying.past_infecting());
    describe(critical, "infected_critical" + level, carrying.past_infecting());
    for (int row = exposed; row < row_count; ++row) {
        description.infected.push_back(first + row);
    }
    description.indicator.insert(description.indicator.end(), {first + symptoms, first + symptoms_confirmed});
}

void describe_dead(Description& description, int position, const std::string& level)
{
    description.dead.push_back(position);
    describe_compartment(description, position, "dead" + level, Row{}.as_sink());
}

void check(const Model& model, Values<double> values)
{
    constexpr double rounding_of_sum = 1e-15;
    for (int group = 0; group < model.groups(); ++group) {
        const double sum = values(critical_per_severe, group) + values(deaths_per_severe, group);
        if (sum > 1 + rounding_of_sum) {
            domains::probability.refuse(model.in_group("critical_per_severe + deaths_per_severe", group),
                                        sum);
        }
    }
}

} // namespace epiflux::course
