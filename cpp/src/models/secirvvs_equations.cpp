#include "models/course_equations.hpp"
#include "models/secirvvs.hpp"

EPIFLUX_BEGIN_KERNEL

template <class Lanes>
class SecirvvsEquations : public Equations<Lanes> {
public:
    using Number = typename Lanes::Number;
    static constexpr int stride = Secirvvs::rows_per_level;
    static constexpr int rows = Secirvvs::levels * stride;

    SecirvvsEquations(const Model& model, const Frame<Lanes>& frame)
        : Equations<Lanes>(model, frame), rates_(frame.blocks())
    {}

    [[nodiscard]] Index kinks() const { return 6; }

    void prepare()
    {
        const Frame<Lanes>& frame = this->frame;
        const Number one = constant<Number>(1.0);
        for (Index block = 0; block < frame.blocks(); ++block) {
            Rates& own = rates_[block];
            own.course = Course<Number>::of(frame, block);
            own.mild[0] = MildCourse<Number>::of(frame, block, one, one, one);
            for (int level = 0; level < 2; ++level) {
                const Number& exposure = frame.parameter(block, Secirvvs::reduced_exposure + level);
                const Number& symptoms = frame.parameter(block, Secirvvs::reduced_symptoms + level);
                const Number& severity = frame.parameter(block, Secirvvs::reduced_severity + level);
                own.exposure[level] = exposure;
                own.mild[1 + level] = MildCourse<Number>::of(frame, block, symptoms * per_head(exposure),
                                                             severity * per_head(symptoms),
                                                             frame.parameter(block, Secirvvs::reduced_time));
            }
        }
        tracing_symptoms_ = tracing_of(frame, course::tracing_max_risk);
        tracing_no_symptoms_ = tracing_of(frame, Secirvvs::tracing_max_risk_no_symptoms);
        intensive_care_ = intensive_care_of(frame);
    }

    void begin_stretch(Pack time)
    {
        const Frame<Lanes>& frame = this->frame;
        const Pack days = value_of(frame.parameter(0, course::start_day)) + floor(time) -
                          value_of(frame.parameter(0, Secirvvs::variant_day));
        const Pack share = in_each_lane(Secirvvs::variant_share, days);
        for (Index block = 0; block < frame.blocks(); ++block) {
            const Number factor =
                (1 - share) + share * frame.parameter(block, Secirvvs::variant_infectiousness);
            rates_[block].course.transmission = factor * frame.parameter(block, course::transmission);
        }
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
            const Number* people = flows.state(block);
            to_trace += frame.term(block, rates[block].mild[0].to_symptoms) *
                        (over_levels(people, no_symptoms) + over_levels(people, no_symptoms_confirmed));
            in_beds += frame.term(block, over_levels(people, critical));
        }
        to_trace = frame.total(to_trace);
        in_beds = frame.total(in_beds);
        flows.kinks(0, tracing_symptoms_, to_trace);
        flows.kinks(2, tracing_no_symptoms_, to_trace);
        flows.kinks(4, intensive_care_, in_beds);
        const Number untraced_symptoms = frame.held(tracing_symptoms_(to_trace));
        const Number untraced_no_symptoms = frame.held(tracing_no_symptoms_(to_trace));
        const Number turned_away = frame.held(intensive_care_(in_beds));

        for (Index block = 0; block < blocks; ++block) {
            const Number* people = flows.state(block);
            const Course<Number>& own = rates[block].course;
            Number alive = over_levels(people, susceptible);
#pragma GCC unroll 8
            for (int row = exposed; row < row_count; ++row) {
                alive += over_levels(people, row);
            }
            const Number first_risk =
                own.risk_no_symptoms + (1.0 - own.risk_no_symptoms) * untraced_no_symptoms;
            const Number second_risk = own.risk_symptoms + own.added_risk_symptoms * untraced_symptoms;
            this->shed[block] = (first_risk * over_levels(people, no_symptoms) +
                                 second_risk * over_levels(people, symptoms)) *
                                per_head(frame.held(alive));
        }
        this->mix(blocks);

        for (Index block = 0; block < blocks; ++block) {
            const Rates& own = rates[block];
            const Number force = season * own.course.transmission * this->met[block];
            auto people = flows.open(block);
            run_level<0>(people, own, force, turned_away);
            run_level<1>(people, own, own.exposure[0] * force, turned_away);
            run_level<2>(people, own, own.exposure[1] * force, turned_away);
        }
    }

private:
    struct Rates {
        Course<Number> course;
        MildCourse<Number> mild[Secirvvs::levels];
        Number exposure[2];
    };

    static EPIFLUX_INLINE Number over_levels(const Number* people, int row)
    {
        return people[row] + people[stride + row] + people[2 * stride + row];
    }

    /// Everyone who recovers has improved immunity.
    template <int Level, class Block>
    static EPIFLUX_INLINE void run_level(Block& people, const Rates& own, const Number& force,
                                         const Number& turned_away)
    {
        own.course.template run<Level * stride, 2 * stride, Level * stride + Secirvvs::dead>(
            people, own.mild[Level], force, turned_away);
        people.close_rows_before((Level + 1) * stride);
    }

    Rise<Number> tracing_symptoms_{}, tracing_no_symptoms_{}, intensive_care_{};
    Buffer<Rates> rates_;
};

EPIFLUX_END_KERNEL

EPIFLUX_COMPILE(Secirvvs, SecirvvsEquations);
