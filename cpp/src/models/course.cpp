#include "models/course.hpp"

namespace epiflux::course {

std::vector<Parameter> basic_parameters()
{
    return {{"transmission_probability_on_contact", domains::probability},
            {"relative_transmission_no_symptoms", domains::non_negative, 1},
            {"risk_of_infection_from_symptomatic", domains::probability, 1},
            {"recovered_per_infected_no_symptoms", domains::probability, 0},
            {"severe_per_infected_symptoms", domains::probability, 0},
            {"critical_per_severe", domains::probability, 0},
            {"deaths_per_critical", domains::probability, 0},
            {"seasonality", domains::probability, 0, -1, true},
            {"start_day", {-1e7, 1e7}, 0, -1, true}};
}

std::vector<Parameter> parameters(const std::string& max_risk_name, double max_risk)
{
    std::vector<Parameter> all = basic_parameters();
    all.insert(all.end(), {{"time_exposed", domains::positive},
                           {"time_infected_no_symptoms", domains::positive},
                           {"time_infected_symptoms", domains::positive},
                           {"time_infected_severe", domains::positive},
                           {"time_infected_critical", domains::positive},
                           {"max_risk_of_infection_from_symptomatic", domains::probability, not_given,
                            risk_from_symptomatic},
                           {"deaths_per_severe", domains::probability, 0},
                           {"icu_capacity", domains::capacity, infinity, -1, true},
                           {"test_and_trace_capacity", domains::capacity, infinity, -1, true},
                           {max_risk_name, domains::factor_above_one, max_risk, -1, true}});
    return all;
}

void add_compartment(Description& description, const std::string& name, int pool)
{
    description.rows.push_back({count(description.compartments), {1.0}, -1, false, pool});
    description.compartments.push_back(name);
}

void add_compartments(Description& description, const std::string& level)
{
    const int first = count(description.compartments);
    add_compartment(description, "susceptible" + level);
    add_compartment(description, "exposed" + level, 0);
    add_compartment(description, "infected_no_symptoms" + level, 0);
    add_compartment(description, "infected_no_symptoms" + level + "_confirmed");
    add_compartment(description, "infected_symptoms" + level, 0);
    add_compartment(description, "infected_symptoms" + level + "_confirmed");
    for (const char* const in_hospital : {"infected_severe", "infected_critical"}) {
        add_compartment(description, in_hospital + level, 0);
        description.rows.back().is_past_infecting = true;
    }
    for (int row = exposed; row < row_count; ++row) {
        description.infected.push_back(first + row);
    }
    description.indicator.insert(description.indicator.end(), {first + symptoms, first + symptoms_confirmed});
}

void add_dead(Description& description, const std::string& level)
{
    description.dead.push_back(count(description.compartments));
    add_compartment(description, "dead" + level);
    description.rows.back().is_sink = true;
}

void check(const Model& model, Values<double> values)
{
    for (int group = 0; group < model.groups(); ++group) {
        const double sum = values(critical_per_severe, group) + values(deaths_per_severe, group);
        if (sum > 1 + 1e-15) {
            domains::probability.refuse(model.in_group("critical_per_severe + deaths_per_severe", group),
                                        sum);
        }
    }
}

} // namespace epiflux::course
