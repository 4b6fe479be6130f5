// The course of disease that SECIR runs once and SECIRVVS once for each level of immunity.
#pragma once

#include "models/course.hpp"

#include <epiflux/equations.hpp>

EPIFLUX_BEGIN_KERNEL

/// 1 + k cos(2 pi (d + t) / 365)
template <class Lanes>
EPIFLUX_INLINE typename Lanes::Number season_of(const Frame<Lanes>& frame)
{
    const auto turns = (frame.parameter(0, course::start_day) + frame.time()) * (1.0 / 365);
    return 1.0 + frame.parameter(0, course::seasonality) * cos_turns(turns);
}

/// Rates per person and day through the mild stages, which differ between levels of immunity.
template <class Number>
struct MildCourse {
    Number to_symptoms, recover_no_symptoms, to_severe, recover_symptoms;

    /// The factors change the chances of symptoms and of a severe course, and the length of both stages.
    template <class Lanes>
    static MildCourse of(const Frame<Lanes>& frame, Index block, const Number& symptoms_factor,
                         const Number& severe_factor, const Number& time_factor)
    {
        const Number symptoms =
            symptoms_factor * (1.0 - frame.parameter(block, course::recovered_per_no_symptoms));
        const Number severe = severe_factor * frame.parameter(block, course::severe_per_symptoms);
        const Number first = 1.0 / (time_factor * frame.parameter(block, course::time_no_symptoms));
        const Number second = 1.0 / (time_factor * frame.parameter(block, course::time_symptoms));
        return {symptoms * first, (1.0 - symptoms) * first, severe * second, (1.0 - severe) * second};
    }
};

/// The rates that all levels share.
template <class Number>
struct Course {
    Number transmission, risk_no_symptoms, risk_symptoms, added_risk_symptoms;
    Number become_infectious, to_critical, recover_severe, die_severe, die_critical, recover_critical;

    template <class Lanes>
    static Course of(const Frame<Lanes>& frame, Index block)
    {
        const Number& risk = frame.parameter(block, course::risk_from_symptomatic);
        const Number& critical = frame.parameter(block, course::critical_per_severe);
        const Number& early_death = frame.parameter(block, course::deaths_per_severe);
        const Number& death = frame.parameter(block, course::deaths_per_critical);
        const Number leave_severe = 1.0 / frame.parameter(block, course::time_severe);
        const Number leave_critical = 1.0 / frame.parameter(block, course::time_critical);
        return {frame.parameter(block, course::transmission),
                frame.parameter(block, course::relative_transmission_no_symptoms),
                risk,
                frame.parameter(block, course::max_risk_from_symptomatic) - risk,
                1.0 / frame.parameter(block, course::time_exposed),
                critical * leave_severe,
                (1.0 - critical - early_death) * leave_severe,
                early_death * leave_severe,
                death * leave_critical,
                (1.0 - death) * leave_critical};
    }

    /// The flows of the rows from `First` on. `turned_away` is the share who find no bed in intensive care.
    template <int First, int Recovered, int Dead, class Block>
    EPIFLUX_INLINE void run(Block& people, const MildCourse<Number>& mild, const Number& force,
                            const Number& turned_away) const
    {
        using namespace course;
        const Number overflow = to_critical * turned_away;
        people.flow(First + susceptible, First + exposed, force);
        people.flow(First + exposed, First + no_symptoms, become_infectious);
        people.flow(First + no_symptoms, First + symptoms, mild.to_symptoms);
        people.flow(First + no_symptoms, Recovered, mild.recover_no_symptoms);
        people.flow(First + no_symptoms_confirmed, First + symptoms_confirmed, mild.to_symptoms);
        people.flow(First + no_symptoms_confirmed, Recovered, mild.recover_no_symptoms);
        people.flow(First + symptoms, First + severe, mild.to_severe);
        people.flow(First + symptoms, Recovered, mild.recover_symptoms);
        people.flow(First + symptoms_confirmed, First + severe, mild.to_severe);
        people.flow(First + symptoms_confirmed, Recovered, mild.recover_symptoms);
        people.flow(First + severe, First + critical, to_critical - overflow);
        people.flow(First + severe, Recovered, recover_severe);
        people.flow(First + severe, Dead, die_severe + overflow);
        people.flow(First + critical, Dead, die_critical);
        people.flow(First + critical, Recovered, recover_critical);
    }
};

template <class Lanes>
Rise<typename Lanes::Number> intensive_care_of(const Frame<Lanes>& frame)
{
    const auto& capacity = frame.parameter(0, course::icu_capacity);
    return Rise<typename Lanes::Number>::between(0.9 * capacity, capacity);
}

/// Tracing fails between its capacity and the multiple of it that a parameter gives.
template <class Lanes>
Rise<typename Lanes::Number> tracing_of(const Frame<Lanes>& frame, int multiple)
{
    const auto& capacity = frame.parameter(0, course::tracing_capacity);
    return Rise<typename Lanes::Number>::between(capacity, frame.parameter(0, multiple) * capacity);
}

EPIFLUX_END_KERNEL
