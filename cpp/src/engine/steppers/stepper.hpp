#pragma once

#include "engine/failure.hpp"
#include "engine/rows.hpp"

#include <epiflux/numeric/lanes.hpp>

#include <vector>

EPIFLUX_BEGIN_KERNEL

/// How an attempt at a step went, for each member.
struct Verdict {
    Pack error; ///< In units of the tolerance. It is rough, but at most 1 exactly if the step is good enough.
    Mask is_finite, is_negative;
    Pack kink; ///< The fraction of the step at which it first crosses a kink, or 1.
};

/// A sum of entries of a vector. Most have just one.
struct Sum {
    int first;
    int others_end; ///< The others are those of `Sums::others` from the end of the sum before to here.
};

struct Sums {
    std::vector<Sum> sums;
    std::vector<int> others;
};

/// A method of taking steps with the `State` of a batch. Each member has its own time and step.
template <class Lanes>
class alignas(64) Stepper {
public:
    using Number = typename Lanes::Number;

    // Spelled out, because members that the compiler supplies are not compiled for the target.
    Stepper() {}
    virtual ~Stepper() {}

    /// The error that an attempt reports shrinks like this power of the step. 0 asks for fixed steps.
    [[nodiscard]] virtual int error_order() const = 0;

    /// Works out `State::other` from `State::now`.
    virtual Verdict attempt(const Pack& time, const Pack& step) = 0;

    /// Takes `State::now` as the end of the last step and the start of the next. It is called whenever the
    /// state or the equations have changed, and may be called more often.
    virtual void accept(const Pack& time) = 0;

    /// Hands over the curve of each sum within the step that was accepted last.
    virtual void interpolate(const Sums& sums, const Pack& step, const CurveTaker<Lanes>& taker) const = 0;

    /// Adds what it knows of a member's last attempt, for the message of a failure.
    virtual void describe(int member, Attempt& attempt) const = 0;
};

EPIFLUX_END_KERNEL
