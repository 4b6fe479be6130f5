// The functions that equations need, for packs and dual numbers alike.
#pragma once

#include <epiflux/numeric/dual.hpp>

EPIFLUX_BEGIN_KERNEL

inline constexpr double pi = 3.14159265358979323846;

/// sin(pi x) / x for x from -1/2 to 1/2: a minimax polynomial, in an order that keeps chains short.
EPIFLUX_INLINE Pack sin_pi_over(Pack x)
{
    const Pack x2 = x * x;
    const Pack x4 = x2 * x2;
    const Pack low =
        (3.1415926535897927 - 5.1677127800497855 * x2) + (2.5501640398618677 - 0.599264528825224 * x2) * x4;
    const Pack high = (0.08214587881631043 - 0.0073703643265304155 * x2) +
                      (0.0004659870158043378 - 2.113362735205297e-05 * x2) * x4;
    return low + high * (x4 * x4);
}

/// sin(pi x) there, within 4e-16.
EPIFLUX_INLINE Pack sin_pi(Pack x)
{
    return x * sin_pi_over(x);
}

/// cos(2 pi turns)
EPIFLUX_INLINE Pack cos_turns(Pack turns)
{
    return sin_pi(0.5 - 2 * abs(turns - nearest_whole(turns)));
}

/// sin(2 pi turns)
EPIFLUX_INLINE Pack sin_turns(Pack turns)
{
    const Pack half_turns = 2 * (turns - nearest_whole(turns));
    return sin_pi(max(-1 - half_turns, min(1 - half_turns, half_turns)));
}

EPIFLUX_INLINE Dual cos_turns(const Dual& turns)
{
    return chain(cos_turns(turns.value), -2 * pi * sin_turns(turns.value), turns);
}

EPIFLUX_INLINE Dual sin_turns(const Dual& turns)
{
    return chain(sin_turns(turns.value), 2 * pi * cos_turns(turns.value), turns);
}

/// (1 - cos(pi x)) / 2 for x from 0 to 1.
EPIFLUX_INLINE Pack half_cosine(Pack x)
{
    const Pack centred = x - 0.5;
    return 0.5 + (0.5 * centred) * sin_pi_over(centred);
}

EPIFLUX_INLINE Dual half_cosine(const Dual& x)
{
    return chain(half_cosine(x.value), pi / 2 * sin_pi(0.5 - abs(x.value - 0.5)), x);
}

/// One over a group's size, and zero for an empty group, which infects nobody.
template <class Number>
EPIFLUX_INLINE Number per_head(const Number& size)
{
    // Far below any real group, and far above the sizes whose reciprocal overflows.
    constexpr double least_size = 1e-200;
    return where(value_of(size) > least_size, 1.0 / size, Number{});
}

/// The sum of at least one number, in two chains that the processor works on at once.
template <class Number>
EPIFLUX_INLINE Number sum_of_range(const Number* first, const Number* end)
{
    Number even = *first++;
    Number odd = -Number{};
    for (; end - first > 1; first += 2) {
        odd += first[0];
        even += first[1];
    }
    return first == end ? even + odd : even + (odd + *first);
}

/// A smooth step: 1 from `high` on, else 0 up to `low`, and a half cosine between.
template <class Number>
struct Rise {
    Number low, high, steepness;

    static EPIFLUX_INLINE Rise between(const Number& low, const Number& high)
    {
        // A sharp step gets a lower end just below itself, so that one comparison tells when to look closer.
        const Mask is_sharp = value_of(low) >= value_of(high);
        constexpr double last_digit = 3e-16, below_zero = 1e-300;
        const Number below = high - (abs(value_of(high)) * last_digit + below_zero);
        return {where(is_sharp & (abs(value_of(high)) < infinity), below, low), high,
                where(is_sharp, Number{}, 1.0 / (high - low))};
    }

    EPIFLUX_INLINE Number operator()(const Number& x) const
    {
        // The shortcuts give the same bits as the full form, so that no lane depends on its neighbours.
        if (!any_less(value_of(low), value_of(x))) {
            return Number{};
        }
        if (!any_less(value_of(x), value_of(high))) {
            return constant<Number>(1.0);
        }
        const Number inside =
            where(value_of(x) > value_of(low), half_cosine((x - low) * steepness), Number{});
        return where(value_of(x) >= value_of(high), constant<Number>(1.0), inside);
    }
};

EPIFLUX_END_KERNEL
