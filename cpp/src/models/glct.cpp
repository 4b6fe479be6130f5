#include "models/glct.hpp"

#include "models/phase_type.hpp"

#include <algorithm>

namespace epiflux {
namespace {

std::vector<std::string> compartment_names()
{
    std::vector<std::string> names(Glct::compartment_count);
    names[Glct::susceptible] = "susceptible";
    names[Glct::exposed] = "exposed";
    names[Glct::no_symptoms] = "infected_no_symptoms";
    names[Glct::symptoms] = "infected_symptoms";
    names[Glct::severe] = "infected_severe";
    names[Glct::critical] = "infected_critical";
    names[Glct::recovered] = "recovered";
    names[Glct::dead] = "dead";
    return names;
}

/// The share of the people who take a branch, as in a `Row`.
struct Chance {
    int parameter = -1;
    bool is_complement = false;
};

constexpr Chance everyone{};

constexpr Chance share(int parameter)
{
    return {parameter, false};
}

constexpr Chance all_but(int parameter)
{
    return {parameter, true};
}

/// One way through a compartment. Groups with fewer phases than others leave the last rows empty.
struct Branch {
    int compartment, next;
    Chance chance;
    std::vector<PhaseType> laws{};
    int first_row = 0, phases = 0;

    [[nodiscard]] const PhaseType& law(int group) const { return laws[laws.size() == 1 ? 0 : group]; }
};

std::vector<Branch> branches_of(const StayTimes& stay_times, int groups)
{
    using namespace course;
    const std::vector<std::string> names = compartment_names();
    // In the order of `StayTimes`.
    std::vector<Branch> branches{{Glct::exposed, Glct::no_symptoms, everyone},
                                 {Glct::no_symptoms, Glct::symptoms, all_but(recovered_per_no_symptoms)},
                                 {Glct::no_symptoms, Glct::recovered, share(recovered_per_no_symptoms)},
                                 {Glct::symptoms, Glct::severe, share(severe_per_symptoms)},
                                 {Glct::symptoms, Glct::recovered, all_but(severe_per_symptoms)},
                                 {Glct::severe, Glct::critical, share(critical_per_severe)},
                                 {Glct::severe, Glct::recovered, all_but(critical_per_severe)},
                                 {Glct::critical, Glct::dead, share(deaths_per_critical)},
                                 {Glct::critical, Glct::recovered, all_but(deaths_per_critical)}};
    int row = 1;
    for (int index = 0; index < count(branches); ++index) {
        Branch& branch = branches[index];
        std::string name = "stay_times." + names[branch.compartment];
        if (index > 0) {
            name += branch.next == Glct::recovered ? ".recover" : ".worsen";
        }
        branch.laws = stay_times[index];
        if (count(branch.laws) != 1 && count(branch.laws) != groups) {
            throw InputError(name + " has " + show(count(branch.laws)) +
                             " laws; it needs one, or one for each group");
        }
        for (PhaseType& law : branch.laws) {
            check_law(law, name);
            branch.phases = std::max(branch.phases, count(law.alpha));
        }
        branch.first_row = row;
        row += branch.phases;
    }
    return branches;
}

class Builder {
public:
    Builder(std::vector<std::string> groups, const StayTimes& stay_times)
        : groups_(count(groups)), branches_(branches_of(stay_times, groups_))
    {
        Description& description = layout_.description;
        description.groups = std::move(groups);
        description.compartments = compartment_names();
        description.parameters = course::basic_parameters();
        description.parameters.resize(Glct::parameter_count);
        for (int compartment = Glct::exposed; compartment < Glct::recovered; ++compartment) {
            const std::string name = "time_scale_" + description.compartments[compartment];
            description.parameters[Glct::time_scale(compartment)] =
                Parameter{name, domains::positive}.by_default(1);
            description.infected.push_back(compartment);
        }
        description.time_dependence = TimeDependence::gradual;
        description.indicator = {Glct::symptoms};
        description.dead = {Glct::dead};
    }

    Glct::Layout build() &&
    {
        std::vector<Row>& rows = layout_.description.rows;
        rows.push_back({Glct::susceptible});
        for (const Branch& branch : branches_) {
            add_rows(branch);
        }
        rows.push_back({Glct::recovered});
        rows.push_back({Glct::dead});

        enter(0, std::vector<double>(groups_, 1), Glct::exposed);
        for (const Branch& branch : branches_) {
            for (int phase = 0; phase < branch.phases; ++phase) {
                add_links(branch, phase);
            }
        }
        return std::move(layout_);
    }

private:
    void add_rows(const Branch& branch)
    {
        std::vector<Row>& rows = layout_.description.rows;
        Row row =
            Row{branch.compartment}.weighing(std::vector<double>(branch.laws.size())).in_pool(only_pool);
        row.chance = branch.chance.parameter;
        row.is_complement = branch.chance.is_complement;
        row.is_past_infecting = branch.compartment > Glct::symptoms;
        rows.resize(branch.first_row + branch.phases, row);
        for (int group = 0; group < count(branch.laws); ++group) {
            const std::vector<double> days = days_in_phases(branch.laws[group]);
            for (int phase = 0; phase < count(days); ++phase) {
                rows[branch.first_row + phase].weights[group] = days[phase];
            }
        }
    }

    void add_links(const Branch& branch, int phase)
    {
        std::vector<double> rates(groups_);
        for (int next = 0; next < branch.phases; ++next) {
            for (int group = 0; group < groups_; ++group) {
                const int size = count(branch.law(group).alpha);
                const bool exists = next != phase && std::max(next, phase) < size;
                rates[group] = exists ? branch.law(group).matrix[phase * size + next] : 0;
            }
            link(branch.first_row + phase, branch.first_row + next, rates);
        }
        // An unused row has a way out too, or the next-generation matrix would be singular.
        for (int group = 0; group < groups_; ++group) {
            rates[group] = phase < count(branch.law(group).alpha) ? exit_rate(branch.law(group), phase) : 1;
        }
        enter(branch.first_row + phase, rates, branch.next);
    }

    void enter(int source, const std::vector<double>& rates, int compartment)
    {
        if (compartment >= Glct::recovered) {
            link(source, count(layout_.description.rows) - Glct::compartment_count + compartment, rates);
        }
        std::vector<double> parts(groups_);
        for (const Branch& branch : branches_) {
            for (int phase = 0; branch.compartment == compartment && phase < branch.phases; ++phase) {
                for (int group = 0; group < groups_; ++group) {
                    const std::vector<double>& alpha = branch.law(group).alpha;
                    parts[group] = phase < count(alpha) ? rates[group] * alpha[phase] : 0;
                }
                link(source, branch.first_row + phase, parts);
            }
        }
    }

    void link(int source, int target, const std::vector<double>& rates)
    {
        if (std::any_of(rates.begin(), rates.end(), [](double rate) { return rate > 0; })) {
            layout_.links.push_back({source, target, rates});
            if (layout_.links.size() * groups_ > most_rates) {
                throw InputError("the stay times have more than " + show(most_rates) +
                                 " rates between phases, over all groups; use laws with fewer phases");
            }
        }
    }

    static constexpr std::size_t most_rates = 10'000'000;

    int groups_;
    std::vector<Branch> branches_;
    Glct::Layout layout_;
};

} // namespace

Glct::Glct(Layout layout) : CompiledModel(std::move(layout.description)), links_(std::move(layout.links))
{
    for (const Link& link : links_) {
        if (link.source != susceptible) {
            course_.push_back({link.source, link.target, FlowKind::per_capita});
        }
    }
    discover_flows();
}

std::shared_ptr<const Model> make_glct(std::vector<std::string> groups, const StayTimes& stay_times)
{
    return std::make_shared<Glct>(Builder(std::move(groups), stay_times).build());
}

} // namespace epiflux
