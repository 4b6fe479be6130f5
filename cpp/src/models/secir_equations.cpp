#include "models/course_equations.hpp"
#include "models/secir.hpp"

EPIFLUX_BEGIN_KERNEL

template <class Lanes>
class SecirEquations : public Equations<Lanes> {
public:
    using Number = typename Lanes::Number;
    static constexpr int rows = Secir::dead + 1;

    SecirEquations(const Model& model, const Frame<Lanes>& frame)
        : Equations<Lanes>(model, frame), rates_(frame.blocks())
    {}

    [[nodiscard]] Index kinks() const { return 4; }

    void prepare()
    {
        const Frame<Lanes>& frame = this->frame;
        const Number one = constant<Number>(1.0);
        for (Index block = 0; block < frame.blocks(); ++block) {
            rates_[block] = {Course<Number>::of(frame, block),
                             MildCourse<Number>::of(frame, block, one, one, one)};
        }
        tracing_ = tracing_of(frame, course::tracing_max_risk);
        intensive_care_ = intensive_care_of(frame);
    }

    template <class Flows>
    EPIFLUX_INLINE void evaluate(const Flows& flows)
    {
        using namespace course;
        const Frame<Lanes>& frame = this->frame;
        const Index blocks = flows.blocks();
        const Rates* const rates = rates_.data();

        // First, as it waits for nothing in the state.
        const Number season = season_of(frame);

        Number to_trace = -Number{};
        Number in_beds = -Number{};
        for (Index block = 0; block < blocks; ++block) {
            to_trace += frame.term(block, rates[block].mild.to_symptoms) * flows.state(block)[no_symptoms];
            in_beds += frame.term(block, flows.state(block)[critical]);
        }
        to_trace = frame.total(to_trace);
        in_beds = frame.total(in_beds);
        flows.kinks(0, tracing_, to_trace);
        flows.kinks(2, intensive_care_, in_beds);
        const Number untraced = frame.held(tracing_(to_trace));
        const Number turned_away = frame.held(intensive_care_(in_beds));

        for (Index block = 0; block < blocks; ++block) {
            const Number* people = flows.state(block);
            const Course<Number>& own = rates[block].course;
            const Number& without_symptoms = in_register(people[no_symptoms]);
            const Number& with_symptoms = in_register(people[symptoms]);
            // The confirmed are isolated.
            const Number size = ((without_symptoms + with_symptoms) + (people[severe] + people[critical]) +
                                 people[Secir::recovered]) +
                                (people[susceptible] + people[exposed]);
            const Number risk = own.risk_symptoms + own.added_risk_symptoms * untraced;
            this->shed[block] =
                (own.risk_no_symptoms * without_symptoms + risk * with_symptoms) * per_head(frame.held(size));
        }
        this->mix(blocks);

        for (Index block = 0; block < blocks; ++block) {
            const Rates& own = rates[block];
            const Number force = season * own.course.transmission * this->met[block];
            auto people = flows.open(block);
            own.course.template run<0, Secir::recovered, Secir::dead>(people, own.mild, force, turned_away);
        }
    }

private:
    struct Rates {
        Course<Number> course;
        MildCourse<Number> mild;
    };

    Rise<Number> tracing_{}, intensive_care_{};
    Buffer<Rates> rates_;
};

EPIFLUX_END_KERNEL

EPIFLUX_COMPILE(Secir, SecirEquations);
