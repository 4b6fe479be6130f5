#include "models/secirvvs.hpp"

#include <epiflux/models/built_in.hpp>

#include <algorithm>

namespace epiflux {
namespace {

constexpr std::array<const char*, Secirvvs::levels> level_names{"_naive", "_partial_immunity",
                                                                "_improved_immunity"};

/// A new variant starts with this share, which doubles in so many days.
constexpr double first_variant_share = 0.01, variant_doubling_days = 7;
/// A quotient of two reductions may exceed its true value by this much.
constexpr double rounding_of_quotient = 1e-14;

std::vector<Parameter> describe_parameters()
{
    using namespace domains;
    constexpr double default_max_risk_symptoms = 15, default_max_risk_no_symptoms = 2;
    std::vector<Parameter> all =
        course::parameters("test_and_trace_capacity_max_risk_symptoms", default_max_risk_symptoms);
    all.resize(Secirvvs::parameter_count);
    all[course::start_day] = all[course::start_day].without_derivative();
    all[Secirvvs::tracing_max_risk_no_symptoms] =
        Parameter{"test_and_trace_capacity_max_risk_no_symptoms", factor_above_one}
            .by_default(default_max_risk_no_symptoms)
            .for_all_groups();
    for (int immunity = 0; immunity < Secirvvs::immune_levels; ++immunity) {
        const std::string level = level_names[1 + immunity];
        const int exposure = Secirvvs::reduced_exposure + immunity;
        const int symptoms = Secirvvs::reduced_symptoms + immunity;
        const int severity = Secirvvs::reduced_severity + immunity;
        const int delay = Secirvvs::days_until_effective + immunity;
        all[exposure] = Parameter{"reduc_exposed" + level, probability}.by_default(1);
        all[symptoms] = Parameter{"reduc_infected_symptoms" + level, probability}.following(exposure);
        all[severity] =
            Parameter{"reduc_infected_severe_critical_dead" + level, probability}.following(symptoms);
        all[delay] = Parameter{"days_until_effective" + level, whole_days}
                         .by_default(0)
                         .for_all_groups()
                         .without_derivative();
    }
    all[Secirvvs::reduced_time] =
        Parameter{"reduc_time_infected_mild", probability.without_low()}.by_default(1);
    all[Secirvvs::variant_day] = Parameter{"start_day_new_variant", time_or_never}
                                     .by_default(infinity)
                                     .for_all_groups()
                                     .without_derivative();
    all[Secirvvs::variant_infectiousness] =
        Parameter{"infectiousness_new_variant", non_negative}.by_default(1);
    all[Secirvvs::vaccination_gap] =
        Parameter{"vaccination_gap", whole_days}.by_default(infinity).for_all_groups().without_derivative();
    all[Secirvvs::dose_scale] = Parameter{"dose_scale", non_negative}.by_default(1);
    return all;
}

Description describe(std::vector<std::string> groups)
{
    Description description;
    description.groups = std::move(groups);
    description.time_dependence = TimeDependence::gradual;
    description.parameters = describe_parameters();
    for (int level = 0; level < Secirvvs::levels; ++level) {
        const int first = level * Secirvvs::rows_per_level;
        course::describe_course(description, first, level_names[level]);
        course::describe_dead(description, first + Secirvvs::dead, level_names[level]);
    }

    constexpr int stride = Secirvvs::rows_per_level;
    description.moves = {{0, stride, FlowKind::move}, {stride, 2 * stride, FlowKind::move}};
    description.move_scale = Secirvvs::dose_scale;
    return description;
}

} // namespace

Secirvvs::Secirvvs(std::vector<std::string> groups, std::vector<double> first_doses,
                   std::optional<std::vector<double>> second_doses, double first_day)
    : CompiledModel(describe(std::move(groups))), first_day_(first_day),
      has_second_doses_(second_doses.has_value()),
      doses_{Doses{std::move(first_doses), {}},
             Doses{std::move(second_doses).value_or(std::vector<double>()), {}}}
{
    domains::day.whole_only().require("the first day of the doses", first_day_);
    const int width = this->groups();
    for (Doses& doses : doses_) {
        const std::string name = &doses == doses_.data() ? "first_doses" : "second_doses";
        if (count(doses.daily) % width != 0) {
            throw InputError(name + " has " + show(count(doses.daily)) +
                             " values; it needs one for each day and group");
        }
        for (int index = 0; index < count(doses.daily); ++index) {
            const int day = index / width;
            if (!domains::non_negative.holds(doses.daily[index])) {
                domains::non_negative.refuse(
                    in_group(name + " on day " + show(first_day_ + day), index % width), doses.daily[index]);
            }
            if (doses.daily[index] > 0) {
                doses.next_days.resize(day + 1, day);
            }
        }
    }
    discover_flows();
}

void Secirvvs::check(Values<double> parameters) const
{
    course::check(*this, parameters);
    if (has_second_doses_ && parameters(vaccination_gap) < infinity) {
        throw InputError("vaccination_gap is " + show(parameters(vaccination_gap)) +
                         " and second_doses are given too; give one or the other");
    }
    const auto require = [&](const char* what, int reduction, int group, double chance) {
        const int earlier = reduction - immune_levels;
        const double before = parameters(earlier, group);
        const double reduced = before > 0 ? parameters(reduction, group) / before * chance : 0;
        if (reduced > 1 + rounding_of_quotient) {
            const std::vector<Parameter>& all = description().parameters;
            domains::probability.refuse(in_group(std::string("the probability of ") + what + " that " +
                                                     all[reduction].name + " / " + all[earlier].name +
                                                     " gives",
                                                 group),
                                        reduced);
        }
    };
    for (int group = 0; group < groups(); ++group) {
        for (int level = 0; level < immune_levels; ++level) {
            require("symptoms", reduced_symptoms + level, group,
                    1 - parameters(course::recovered_per_no_symptoms, group));
            require("a severe course", reduced_severity + level, group,
                    parameters(course::severe_per_symptoms, group));
        }
    }
}

double Secirvvs::variant_share(double days)
{
    return days < 0 ? 0 : std::min(1.0, first_variant_share * std::exp2(days / variant_doubling_days));
}

double Secirvvs::delay_of(int move, Values<double> parameters) const
{
    return first_day_ + parameters(days_until_effective + move) +
           (move == 1 && !has_second_doses_ ? parameters(vaccination_gap) : 0);
}

double Secirvvs::next_breakpoint(double time, Values<double> parameters) const
{
    const double today = std::floor(time);
    const double days = parameters(course::start_day) + today - parameters(variant_day);
    if (days < 0) {
        return today + std::max(1.0, std::floor(-days));
    }
    return variant_share(days) < 1 ? today + 1 : infinity;
}

double Secirvvs::next_move(double time, Values<double> parameters) const
{
    const double today = std::floor(time);
    double next = infinity;
    for (int move = 0; move < immune_levels; ++move) {
        const std::vector<int>& next_days = doses_of(move).next_days;
        const double delay = delay_of(move, parameters);
        const double tomorrow = std::max(0.0, today + 1 - delay);
        if (tomorrow < count(next_days)) {
            next = std::min(next, next_days[static_cast<std::size_t>(tomorrow)] + delay);
        }
    }
    return next;
}

const double* Secirvvs::moved(int move, double day, Values<double> parameters) const
{
    const std::vector<double>& daily = doses_of(move).daily;
    const double first = (day - delay_of(move, parameters)) * groups();
    return first >= 0 && first < count(daily) ? &daily[static_cast<std::size_t>(first)] : nullptr;
}

std::shared_ptr<const Model> make_secirvvs(std::vector<std::string> groups, std::vector<double> first_doses,
                                           std::optional<std::vector<double>> second_doses, double first_day)
{
    return std::make_shared<Secirvvs>(std::move(groups), std::move(first_doses), std::move(second_doses),
                                      first_day);
}

} // namespace epiflux
