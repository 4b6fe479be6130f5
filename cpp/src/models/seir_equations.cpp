#include "models/seir.hpp"

#include <epiflux/equations.hpp>

#include <type_traits>
#include <vector>

EPIFLUX_BEGIN_KERNEL

template <class Lanes>
class SeirEquations : public Equations<Lanes> {
public:
    using Number = typename Lanes::Number;

    SeirEquations(const Model& model, const Frame<Lanes>& frame)
        : Equations<Lanes>(model, frame), model_(static_cast<const Seir&>(model)),
          structure_(model_.structure()), at_(model_.layout()), blocks_(frame.blocks()),
          pairs_((1 + Index{at_.variants} * at_.recovered) * at_.variants), per_heads_(blocks_),
          transmissions_(blocks_, at_.variants), susceptibilities_(blocks_, pairs_),
          infectious_(blocks_, at_.variants), forces_(blocks_, at_.variants),
          stages_(model_.stage_flows(), blocks_, frame.rows())
    {}

    void prepare()
    {
        const Frame<Lanes>& frame = this->frame;
        Number* susceptibility = susceptibilities_.data();
        for (Index block = 0; block < blocks_; ++block) {
            prepare_stages(block);
            for (int variant = 0; variant < at_.variants; ++variant) {
                *susceptibility++ = constant<Number>(1.0);
            }
            for (int past = 0; past < at_.variants; ++past) {
                for (int stage = 0; stage < at_.recovered; ++stage) {
                    for (int variant = 0; variant < at_.variants; ++variant) {
                        *susceptibility++ = 1.0 - frame.parameter(block, at_.cross_immunities +
                                                                             past * at_.variants + variant) *
                                                      frame.parameter(block, at_.protections + stage);
                    }
                }
            }
        }
        const Season& season = structure_.season;
        const double value = season.table ? season.table->at(season.reference, 0) : 0;
        season_unit_ = 1.0 / raw_season(broadcast(season.reference), broadcast(value));
    }

    void begin_stretch(Pack time)
    {
        const Frame<Lanes>& frame = this->frame;
        for (int variant = 0; variant < at_.variants; ++variant) {
            const Mask is_introduced = value_of(frame.parameter(0, at_.introductions + variant)) <= time;
            for (Index block = 0; block < blocks_; ++block) {
                const Number risk = frame.parameter(block, at_.risk) * frame.parameter(block, at_.factor) *
                                    frame.parameter(block, at_.relative_risks + variant);
                transmissions_[variant * blocks_ + block] = where(is_introduced, risk, Number{});
            }
        }
    }

    template <class Flows>
    EPIFLUX_INLINE void evaluate(const Flows& flows)
    {
        const bool calls_back = std::is_same_v<Lanes, GroupLanes> && !flows.only_lists();
        for (Index block = 0; block < flows.blocks(); ++block) {
            per_heads_[block] = per_head(this->frame.held(flows.begin(block, stages_)));
        }
        if (at_.forced_tables >= 0) {
            follow_incidence(flows.state(0));
        } else {
            transmit(flows.state(0), calls_back);
        }

        for (Index block = 0; block < flows.blocks(); ++block) {
            auto people = flows.resume(block);
            people.cross_flows(model_.rows_at_risk(), model_.entrances(), &susceptibilities_[block * pairs_],
                               &forces_[block], blocks_);
            int table = at_.import_tables;
            for (const SeirStructure::Import& import : structure_.imports) {
                people.absolute_flow(import.source, import.target,
                                     constant<Number>(this->frame.table(block, table++)));
            }
            people.note(stages_);
        }
        if (calls_back && structure_.derivative_forcing) {
            force_derivative(flows.state(0), flows.change());
        }
    }

private:
    void prepare_stages(Index block)
    {
        const Frame<Lanes>& frame = this->frame;
        for (int link = 0; link < count(stages_.flows()); ++link) {
            const int stage =
                (stages_.flows()[link].source - 1) % (at_.exposed + at_.infectious + at_.recovered);
            if (stage < at_.exposed) {
                stages_.rate(block, link) = 1.0 * at_.exposed / frame.parameter(block, at_.time_exposed);
            } else if (stage < at_.exposed + at_.infectious) {
                stages_.rate(block, link) =
                    1.0 * at_.infectious / frame.parameter(block, at_.time_infectious);
            } else {
                stages_.rate(block, link) =
                    frame.parameter(block, at_.waning_rates + stage - at_.exposed - at_.infectious);
            }
        }
        stages_.prepare(block);
    }

    /// g, from the time and the value of the season's table then.
    [[nodiscard]] Number raw_season(Pack time, Pack value) const
    {
        const Season& season = structure_.season;
        if (season.kind == Season::Kind::constant || season.kind == Season::Kind::table) {
            return constant<Number>(season.kind == Season::Kind::table ? value : broadcast(1));
        }
        const Number& scale = this->frame.parameter(0, at_.season_scale);
        if (season.kind == Season::Kind::cosine) {
            const Number turns =
                (time + season.offset - this->frame.parameter(0, at_.season_peak)) * (1.0 / 365);
            return 1.0 - scale * (0.5 - 0.5 * cos_turns(turns));
        }
        const Pack response =
            pow(1 + exp(-season.steepness * (value - season.midpoint)), broadcast(-1 / season.shape));
        return 1.0 - scale / (summer_ - (1.0 - scale) * winter_) * response;
    }

    void transmit(const Number* state, bool calls_back)
    {
        const Frame<Lanes>& frame = this->frame;
        for (Index block = 0; block < blocks_; ++block) {
            const Number* people = state + block * frame.rows();

            for (int variant = 0; variant < at_.variants; ++variant) {
                infectious_[block * at_.variants + variant] = sum_of_range(
                    people + at_.first_infectious(variant), people + at_.first_recovered(variant));
            }
            int table = at_.added_tables;
            for (const SeirStructure::AddedInfectious& added : structure_.added_infectious) {
                infectious_[block * at_.variants + added.variant] +=
                    constant<Number>(frame.table(block, table++));
            }
        }
        if (calls_back && structure_.infectious_forcing) {
            force_infectious();
        }
        const Number season =
            season_unit_ *
            raw_season(frame.time(), at_.season_table < 0 ? Pack{} : frame.table(0, at_.season_table));
        for (int variant = 0; variant < at_.variants; ++variant) {
            for (Index block = 0; block < blocks_; ++block) {
                this->shed[block] = infectious_[block * at_.variants + variant] * per_heads_[block];
            }
            this->mix();
            for (Index block = 0; block < blocks_; ++block) {
                forces_[variant * blocks_ + block] =
                    season * transmissions_[variant * blocks_ + block] * this->met[block];
            }
        }
    }

    /// The susceptible, and the recovered as far as they are susceptible to a variant.
    [[nodiscard]] Number at_risk(const Number* state, Index block, int variant) const
    {
        Number sum{};
        for (int index = 0; index < count(model_.rows_at_risk()); ++index) {
            sum += at_risk(state, block, index, variant);
        }
        return sum;
    }

    [[nodiscard]] Number at_risk(const Number* state, Index block, Index index, int variant) const
    {
        return susceptibilities_[block * pairs_ + index * at_.variants + variant] *
               state[block * this->frame.rows() + model_.rows_at_risk()[index]];
    }

    /// Sets the force of infection that gives the incidence of the tables.
    void follow_incidence(const Number* state)
    {
        for (int variant = 0; variant < at_.variants; ++variant) {
            for (Index block = 0; block < blocks_; ++block) {
                forces_[variant * blocks_ + block] = this->frame.table(block, at_.forced_tables + variant) *
                                                     per_head(at_risk(state, block, variant));
            }
        }
    }

    void force_infectious()
    {
        const int groups = this->frame.groups();
        std::vector<double> values(static_cast<std::size_t>(groups) * at_.variants);
        for (int index = 0; index < count(values); ++index) {
            values[index] =
                Lanes::get(infectious_.data(), at_.variants, index % at_.variants, index / at_.variants, 0);
        }
        structure_.infectious_forcing(this->frame.time()[0], values.data());
        for (Index index = 0; index < blocks_ * at_.variants; ++index) {
            Lanes::load(part_of(infectious_[index], 0), index / at_.variants, 0,
                        &values[index % at_.variants], groups, at_.variants);
        }
    }

    void force_derivative(const Number* state, Number* change)
    {
        const int groups = this->frame.groups();
        const Index rows = this->frame.rows();
        std::vector<double> values(rows * groups);
        std::vector<double> losses(rows * groups);
        std::vector<double> infections(static_cast<std::size_t>(groups) * at_.variants);
        Lanes::store_all(change, rows, 0, 0, values.data(), groups);
        for (int group = 0; group < groups; ++group) {
            const Index block = group / width;
            for (int variant = 0; variant < at_.variants; ++variant) {
                const Number& force = forces_[variant * blocks_ + block];
                for (int index = 0; index < count(model_.rows_at_risk()); ++index) {
                    const double infected =
                        value_of(force * at_risk(state, block, index, variant))[group % width];
                    infections[group * at_.variants + variant] += infected;
                    losses[model_.rows_at_risk()[index] * groups + group] += infected;
                }
            }
        }
        structure_.derivative_forcing(this->frame.time()[0], values.data(), losses.data(), infections.data());
        Lanes::load_all(change, rows, 0, 0, values.data(), groups);
    }

    Number season_unit_{};
    const Seir& model_;
    const SeirStructure& structure_;
    SeirLayout at_;
    double winter_ = model_.winter_response(), summer_ = model_.summer_response();
    Index blocks_, pairs_;
    Buffer<Number> per_heads_;
    Buffer<Number> transmissions_; ///< [variant][block]
    Buffer<Number> susceptibilities_; ///< [block][row at risk][variant]
    Buffer<Number> infectious_; ///< [block][variant]
    Buffer<Number> forces_; ///< [variant][block]
    SteadyFlows<Number> stages_;
};

EPIFLUX_END_KERNEL

EPIFLUX_COMPILE(Seir, SeirEquations);
