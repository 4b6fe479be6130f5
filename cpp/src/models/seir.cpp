#include "models/seir.hpp"

#include "analysis/linear_algebra.hpp"

#include <algorithm>

namespace epiflux {
namespace {

/// The seasons of the manual, unless their parameters are given.
constexpr double default_cosine_scale = 0.5726693, default_cosine_peak = 20.09946;
constexpr double default_temperature_scale = 0.4825524;
constexpr double days_per_year = 365, full_turn = 6.283185307179586;
/// A cosine this close to -1 is at its lowest.
constexpr double rounding_of_cosine = 1e-9;

constexpr double most_stages = 1000, most_variants = 100, most_protections = 1e7;
constexpr int no_pool = -1;

void add_compartments(const SeirLayout& layout, const std::vector<std::string>& suffixes,
                      Description& description)
{
    const auto add = [&description](const std::string& name, int stages, int pool) {
        const int compartment = count(description.compartments);
        description.compartments.push_back(name);
        for (int stage = 0; stage < stages; ++stage) {
            // The recovered start in their first stage.
            const double weight = pool != no_pool || stage == 0 ? 1 : 0;
            description.rows.push_back(Row{compartment}.weighing({weight}).in_pool(pool));
        }
        return compartment;
    };
    add("susceptible", 1, no_pool);
    for (int variant = 0; variant < layout.variants; ++variant) {
        if (layout.exposed > 0) {
            description.infected.push_back(add("exposed" + suffixes[variant], layout.exposed, variant));
        }
        description.infected.push_back(add("infectious" + suffixes[variant], layout.infectious, variant));
        description.indicator.push_back(description.infected.back());
        add("recovered" + suffixes[variant], layout.recovered, no_pool);
    }
}

void add_parameters(const SeirStructure& structure, const std::vector<std::string>& suffixes,
                    SeirLayout& layout, Description& description)
{
    using namespace domains;
    std::vector<Parameter>& parameters = description.parameters;
    const auto add = [&parameters](int& first, Parameter parameter) {
        first = first < 0 ? count(parameters) : first;
        parameters.push_back(std::move(parameter));
    };
    // The reference of Malthusian matching has a single group.
    const bool matches = structure.malthusian_matching;
    if (layout.exposed > 0) {
        add(layout.time_exposed, Parameter{"time_exposed", positive}.for_all_groups(matches));
    }
    add(layout.time_infectious, Parameter{"time_infectious", positive}.for_all_groups(matches));
    add(layout.risk, Parameter{"overall_infection_risk", non_negative}.for_all_groups(matches));
    const Parameter factor = Parameter{"malthusian_factor", positive}.for_all_groups();
    add(layout.factor, matches ? factor : factor.by_default(1));
    description.settled = matches ? layout.factor : -1;
    const Parameter season_scale = Parameter{"season_scale", probability}.for_all_groups();
    if (structure.season.kind == Season::Kind::cosine) {
        add(layout.season_scale, season_scale.by_default(default_cosine_scale));
        add(layout.season_peak,
            Parameter{"season_peak", day}.by_default(default_cosine_peak).for_all_groups());
    } else if (structure.season.kind == Season::Kind::temperature) {
        add(layout.season_scale, season_scale.by_default(default_temperature_scale));
    }
    for (const std::string& suffix : suffixes) {
        const Parameter risk{"relative_infection_risk" + suffix, non_negative};
        add(layout.relative_risks, risk.by_default(1).for_all_groups(matches));
    }
    for (const std::string& suffix : suffixes) {
        const Parameter introduction{"introduction" + suffix, time_or_never};
        add(layout.introductions, introduction.by_default(-infinity).for_all_groups().without_derivative());
    }
    for (const std::string& past : suffixes) {
        for (const std::string& infecting : suffixes) {
            // The bare name is that of the whole matrix.
            const std::string pair = past.empty() ? ":self" : past + infecting;
            add(layout.cross_immunities, Parameter{"cross_immunity" + pair, probability}.by_default(1));
        }
    }
    for (int stage = 1; stage <= layout.recovered; ++stage) {
        add(layout.protections, Parameter{"protection:" + std::to_string(stage), probability}.by_default(1));
    }
    for (int stage = 1; stage < layout.recovered; ++stage) {
        add(layout.waning_rates,
            Parameter{"waning_rate:" + std::to_string(stage), non_negative}.by_default(0));
    }
}

void add_tables(const SeirStructure& structure, SeirLayout& layout, Description& description)
{
    std::vector<Table>& tables = description.tables;
    const auto add = [&tables](int& first, const Table& table, const std::string& name, Domain domain) {
        for (const double value : table.values()) {
            domain.require(name, value);
        }
        first = first < 0 ? count(tables) : first;
        tables.push_back(table);
    };
    const Season& season = structure.season;
    if (season.kind == Season::Kind::table || season.kind == Season::Kind::temperature) {
        if (!season.table || season.table->columns() != 1) {
            throw InputError("this season needs a table with one value for each time");
        }
        const bool is_factor = season.kind == Season::Kind::table;
        add(layout.season_table, *season.table, "a value of the season",
            is_factor ? domains::non_negative : domains::finite);
        if (is_factor) {
            domains::positive.require("the season at its reference date",
                                      season.table->at(season.reference, 0));
        }
    }
    for (const auto& added : structure.added_infectious) {
        Domain{0, layout.variants - 1.0}.require("the variant of added infectious people", added.variant);
        add(layout.added_tables, added.people, "a number of added infectious people", domains::non_negative);
    }
    for (const auto& import : structure.imports) {
        add(layout.import_tables, import.people_a_day, "a number of imports", domains::non_negative);
    }
    if (!structure.forced_incidence.empty() && count(structure.forced_incidence) != layout.variants) {
        throw InputError("a forced run needs the incidence of each variant");
    }
    for (const Table& incidence : structure.forced_incidence) {
        add(layout.forced_tables, incidence, "an incidence", domains::non_negative);
    }
}

} // namespace

Seir::Seir(SeirStructure structure, const SeirLayout& layout, Description description)
    : CompiledModel(std::move(description)), structure_(std::move(structure)), layout_(layout)
{
    for (int variant = 0; variant < layout_.variants; ++variant) {
        // The data of a forced run count those who leave the first infectious stage.
        entrances_.push_back(layout_.forced_tables < 0 ? layout_.first_row(variant)
                                                       : layout_.first_infectious(variant) + 1);
        for (int row = layout_.first_row(variant); row + 1 < layout_.first_row(variant + 1); ++row) {
            stage_flows_.push_back({row, row + 1, FlowKind::per_capita});
        }
        for (int stage = 0; stage < layout_.recovered; ++stage) {
            rows_at_risk_.push_back(layout_.first_recovered(variant) + stage);
        }
    }
    discover_flows();
}

double Seir::response_to(double temperature) const
{
    const Season& season = structure_.season;
    return std::pow(1 + std::exp(-season.steepness * (temperature - season.midpoint)), -1 / season.shape);
}

void Seir::check(Values<double> parameters) const
{
    if (layout_.season_scale < 0) {
        return;
    }
    // At these scales transmission would stop, or turn negative, at some time of the year.
    double limit = 1;
    if (structure_.season.kind == Season::Kind::temperature) {
        limit = (summer_response() - winter_response()) / (1 - winter_response());
    } else {
        const double reference_day = structure_.season.reference + structure_.season.offset;
        const double angle = full_turn * (reference_day - parameters(layout_.season_peak)) / days_per_year;
        if (std::cos(angle) > -1 + rounding_of_cosine) {
            return;
        }
    }
    if (parameters(layout_.season_scale) >= limit) {
        throw InputError("season_scale is " + show(parameters(layout_.season_scale)) +
                         "; for this season it must be below " + show(limit));
    }
}

double Seir::next_breakpoint(double time, Values<double> parameters) const
{
    double next = infinity;
    for (int variant = 0; variant < layout_.variants; ++variant) {
        const double introduction = parameters(layout_.introductions + variant);
        next = introduction > time ? std::min(next, introduction) : next;
    }
    return next;
}

// The factor that makes the model grow, at t = 0 and with everyone susceptible, as fast as a single-group SIR
// model.
Tangent Seir::settle(Values<Tangent> parameters, const std::vector<Tangent>& sizes,
                     const std::vector<Tangent>& contacts) const
{
    const std::string remedy = "; turn malthusian_matching off, or change that";
    Tangent strongest = -1;
    for (int variant = 0; variant < layout_.variants; ++variant) {
        const Tangent risk = parameters(layout_.relative_risks + variant);
        if (parameters(layout_.introductions + variant).value <= just_after(0) &&
            risk.value > strongest.value) {
            strongest = risk;
        }
    }
    if (strongest.value < 0) {
        throw InputError(
            "Malthusian matching needs a variant that is introduced by t = 0, and there is none" + remedy);
    }

    std::vector<Tangent> inhabited = contacts;
    Tangent people = 0;
    Tangent meetings = 0;
    for (int group = 0; group < groups(); ++group) {
        people += sizes[group];
        for (int other = 0; other < groups(); ++other) {
            Tangent& entry = inhabited[group * groups() + other];
            entry = sizes[group].value > 0 && sizes[other].value > 0 ? entry : 0;
            meetings += sizes[group] * entry;
        }
    }
    const Tangent transmission = parameters(layout_.risk) * strongest;
    const Tangent radius = spectral_radius(inhabited, groups());
    if (!(transmission.value * radius.value > 0)) {
        throw InputError(
            "Malthusian matching needs transmission at t = 0, but the infection risk or the contacts are 0" +
            remedy);
    }
    const Tangent growth = transmission * meetings / people - 1 / parameters(layout_.time_infectious);

    // The infections that one causes, each discounted by the growth until then, must come to 1.
    Tangent surviving = 1;
    if (layout_.exposed > 0) {
        const Tangent rate = layout_.exposed / parameters(layout_.time_exposed);
        if (!(rate.value + growth.value > 0)) {
            throw InputError("Malthusian matching aims at the growth rate " + show(growth.value) +
                             ", but the exposed cannot fall faster than " + show(-rate.value) + remedy);
        }
        for (int stage = 0; stage < layout_.exposed; ++stage) {
            surviving = surviving * rate / (rate + growth);
        }
    }
    const Tangent rate = layout_.infectious / parameters(layout_.time_infectious);
    Tangent days = 0;
    for (int stage = 0; stage < layout_.infectious; ++stage) {
        days += surviving / (rate + growth);
        surviving = surviving * rate / (rate + growth);
    }
    return 1 / (transmission * radius * days);
}

std::shared_ptr<const Model> make_seir(SeirStructure structure)
{
    Domain{0, most_stages}.require("stages.exposed", structure.exposed_stages);
    Domain{1, most_stages}.require("stages.infectious", structure.infectious_stages);
    Domain{1, most_stages}.require("stages.recovered", structure.recovered_stages);
    Domain{0, most_variants}.require("the number of variants", count(structure.variants));
    domains::finite.require("the season's offset", structure.season.offset);
    domains::finite.require("the season's reference time", structure.season.reference);
    std::vector<std::string> suffixes(std::max(1, count(structure.variants)));
    std::transform(structure.variants.begin(), structure.variants.end(), suffixes.begin(),
                   [](const std::string& name) { return ":" + name; });

    SeirLayout layout{count(suffixes), structure.exposed_stages, structure.infectious_stages,
                      structure.recovered_stages};
    Domain{1, most_protections}.require("groups × variants² × recovered stages",
                                        1.0 * count(structure.groups) * layout.variants * layout.variants *
                                            layout.recovered);
    Description description;
    description.groups = structure.groups;
    description.calls_back = structure.infectious_forcing || structure.derivative_forcing;
    description.time_dependence = description.calls_back ? TimeDependence::abrupt : TimeDependence::gradual;
    add_compartments(layout, suffixes, description);
    add_parameters(structure, suffixes, layout, description);
    add_tables(structure, layout, description);
    return std::make_shared<Seir>(std::move(structure), layout, std::move(description));
}

} // namespace epiflux
