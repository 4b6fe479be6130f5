#include "models/course_equations.hpp"
#include "models/glct.hpp"

EPIFLUX_BEGIN_KERNEL

template <class Lanes>
class GlctEquations : public Equations<Lanes> {
public:
    using Number = typename Lanes::Number;

    GlctEquations(const Model& model, const Frame<Lanes>& frame)
        : Equations<Lanes>(model, frame), model_(static_cast<const Glct&>(model)),
          infections_(count(model_.links()) - count(model_.course())),
          transmissions_(frame.blocks(), infections_), course_(model_.course(), frame.blocks(), frame.rows())
    {
        for (int row = 0; row < model.rows(); ++row) {
            end_rows_[model.description().rows[row].compartment] = row + 1;
        }
    }

    void prepare()
    {
        for (Index block = 0; block < this->frame.blocks(); ++block) {
            for (Index link = 0; link < count(model_.links()); ++link) {
                Number& rate = link < infections_ ? transmissions_[block * infections_ + link]
                                                  : course_.rate(block, link - infections_);
                rate = rate_of(model_.links()[link], block);
            }
            course_.prepare(block);
        }
    }

    template <class Flows>
    EPIFLUX_INLINE void evaluate(const Flows& flows)
    {
        const Frame<Lanes>& frame = this->frame;
        for (Index block = 0; block < flows.blocks(); ++block) {
            const Number* people = flows.state(block);
            const Number alive = flows.begin(block, course_) - people[frame.rows() - 1];
            const Number no_symptoms = sum_of(people, Glct::no_symptoms);
            const Number symptoms = sum_of(people, Glct::symptoms);
            this->shed[block] =
                (frame.parameter(block, course::relative_transmission_no_symptoms) * no_symptoms +
                 frame.parameter(block, course::risk_from_symptomatic) * symptoms) *
                per_head(frame.held(alive));
        }
        this->mix(flows.blocks());

        const Number season = season_of(frame);
        for (Index block = 0; block < flows.blocks(); ++block) {
            const Number force = season * this->met[block];
            auto people = flows.resume(block);
            for (Index link = 0; link < infections_; ++link) {
                people.flow(0, model_.links()[link].target,
                            transmissions_[block * infections_ + link] * force);
            }
            people.note(course_);
        }
    }

private:
    [[nodiscard]] Number rate_of(const Glct::Link& link, Index block) const
    {
        const Frame<Lanes>& frame = this->frame;
        const Row& source = model_.description().rows[link.source];
        const Row& target = model_.description().rows[link.target];
        const Pack base = Lanes::for_all_members(block, link.rates.data(), frame.groups());
        if (source.compartment == Glct::susceptible) {
            return base * frame.parameter(block, course::transmission);
        }
        const Number rate = base / frame.parameter(block, Glct::time_scale(source.compartment));
        if (target.compartment == source.compartment || target.chance < 0) {
            return rate;
        }
        const Number& chance = frame.parameter(block, target.chance);
        return rate * (target.is_complement ? 1.0 - chance : chance);
    }

    EPIFLUX_INLINE Number sum_of(const Number* people, int compartment) const
    {
        return sum_of_range(people + end_rows_[compartment - 1], people + end_rows_[compartment]);
    }

    const Glct& model_;
    Index infections_;
    Index end_rows_[Glct::compartment_count]{};
    Buffer<Number> transmissions_;
    SteadyFlows<Number> course_;
};

EPIFLUX_END_KERNEL

EPIFLUX_COMPILE(Glct, GlctEquations);
