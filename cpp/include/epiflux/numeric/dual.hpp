// A dual number carries a value and its derivatives in a few directions through the chain rule, so equations
// that are generic over the number type are differentiated exactly.
#pragma once

#include <epiflux/kernel/backend.hpp>
#include <epiflux/numeric/pack.hpp>

EPIFLUX_BEGIN_KERNEL

struct Dual {
    Pack value;
    Pack slopes[directions_per_pass];
};

#define EPIFLUX_EACH_SLOPE _Pragma("GCC unroll 8") for (int k = 0; k < directions_per_pass; ++k)

EPIFLUX_INLINE Pack value_of(Pack number)
{
    return number;
}

EPIFLUX_INLINE Pack value_of(const Dual& number)
{
    return number.value;
}

/// Too large for one, so it stays where it is. A temporary would not outlive the call.
EPIFLUX_INLINE const Dual& in_register(const Dual& number)
{
    return number;
}

const Dual& in_register(const Dual&& number) = delete;

EPIFLUX_INLINE Dual operator+(const Dual& a, const Dual& b)
{
    Dual sum{a.value + b.value, {}};
    EPIFLUX_EACH_SLOPE
    {
        sum.slopes[k] = a.slopes[k] + b.slopes[k];
    }
    return sum;
}

EPIFLUX_INLINE Dual operator-(const Dual& a, const Dual& b)
{
    Dual difference{a.value - b.value, {}};
    EPIFLUX_EACH_SLOPE
    {
        difference.slopes[k] = a.slopes[k] - b.slopes[k];
    }
    return difference;
}

EPIFLUX_INLINE Dual operator*(const Dual& a, const Dual& b)
{
    Dual product{a.value * b.value, {}};
    EPIFLUX_EACH_SLOPE
    {
        product.slopes[k] = a.slopes[k] * b.value + a.value * b.slopes[k];
    }
    return product;
}

/// A function's value, with the slopes of its argument times its derivative.
template <class Factor>
EPIFLUX_INLINE Dual chain(Pack value, Factor derivative, const Dual& argument)
{
    Dual result{value, {}};
    EPIFLUX_EACH_SLOPE
    {
        result.slopes[k] = derivative * argument.slopes[k];
    }
    return result;
}

/// The same where the derivative may be infinite: a direction that the argument ignores stays zero.
EPIFLUX_INLINE Dual guarded_chain(Pack value, Pack derivative, const Dual& argument)
{
    Dual result{value, {}};
    EPIFLUX_EACH_SLOPE
    {
        result.slopes[k] = where(argument.slopes[k] == 0, Pack{}, derivative * argument.slopes[k]);
    }
    return result;
}

EPIFLUX_INLINE Dual operator/(const Dual& a, const Dual& b)
{
    const Pack reciprocal = 1 / b.value;
    Dual quotient{a.value * reciprocal, {}};
    EPIFLUX_EACH_SLOPE
    {
        quotient.slopes[k] = (a.slopes[k] - quotient.value * b.slopes[k]) * reciprocal;
    }
    return quotient;
}

// In the mixed forms a constant is a double or a pack.
template <class Constant>
EPIFLUX_INLINE Dual operator*(const Dual& a, Constant b)
{
    return chain(a.value * b, b, a);
}

template <class Constant>
EPIFLUX_INLINE Dual operator*(Constant a, const Dual& b)
{
    return b * a;
}

template <class Constant>
EPIFLUX_INLINE Dual operator+(const Dual& a, Constant b)
{
    return chain(a.value + b, 1.0, a);
}

template <class Constant>
EPIFLUX_INLINE Dual operator+(Constant a, const Dual& b)
{
    return b + a;
}

template <class Constant>
EPIFLUX_INLINE Dual operator-(const Dual& a, Constant b)
{
    return chain(a.value - b, 1.0, a);
}

template <class Constant>
EPIFLUX_INLINE Dual operator-(Constant a, const Dual& b)
{
    return chain(a - b.value, -1.0, b);
}

template <class Constant>
EPIFLUX_INLINE Dual operator/(const Dual& a, Constant b)
{
    return chain(a.value / b, 1.0 / b, a);
}

template <class Constant>
EPIFLUX_INLINE Dual operator/(Constant a, const Dual& b)
{
    const Pack reciprocal = 1 / b.value;
    return chain(a * reciprocal, -a * reciprocal * reciprocal, b);
}

EPIFLUX_INLINE Dual operator-(const Dual& a)
{
    return chain(-a.value, -1.0, a);
}

EPIFLUX_INLINE Dual& operator+=(Dual& a, const Dual& b)
{
    return a = a + b;
}

EPIFLUX_INLINE Dual& operator-=(Dual& a, const Dual& b)
{
    return a = a - b;
}

/// sum += a b, with the slopes of `a` left unread unless it has any.
EPIFLUX_INLINE void add_product(Dual& sum, const Dual& a, const Dual& b, bool a_has_slopes)
{
    sum.value += a.value * b.value;
    EPIFLUX_EACH_SLOPE
    {
        sum.slopes[k] += a.value * b.slopes[k];
    }
    if (a_has_slopes) {
        EPIFLUX_EACH_SLOPE
        {
            sum.slopes[k] += a.slopes[k] * b.value;
        }
    }
}

EPIFLUX_INLINE bool is_zero(const Dual& a)
{
    Pack size = abs(a.value);
    for (const Pack slope : a.slopes) {
        size += abs(slope);
    }
    return is_zero(size);
}

EPIFLUX_INLINE Dual where(Mask condition, const Dual& yes, const Dual& no)
{
    Dual result{where(condition, yes.value, no.value), {}};
    EPIFLUX_EACH_SLOPE
    {
        result.slopes[k] = where(condition, yes.slopes[k], no.slopes[k]);
    }
    return result;
}

/// At a tie each slope is the one towards larger inputs, such as the first cases of an epidemic.
EPIFLUX_INLINE Dual max(const Dual& a, const Dual& b)
{
    Dual result = where(a.value > b.value, a, b);
    EPIFLUX_EACH_SLOPE
    {
        result.slopes[k] = where(a.value == b.value, max(a.slopes[k], b.slopes[k]), result.slopes[k]);
    }
    return result;
}

EPIFLUX_INLINE Dual min(const Dual& a, const Dual& b)
{
    return -max(-a, -b);
}

EPIFLUX_INLINE Dual sum_of_lanes(const Dual& a)
{
    Dual sum{sum_of_lanes(a.value), {}};
    EPIFLUX_EACH_SLOPE
    {
        sum.slopes[k] = sum_of_lanes(a.slopes[k]);
    }
    return sum;
}

inline Dual exp(const Dual& a)
{
    const Pack value = exp(a.value);
    return chain(value, value, a);
}

inline Dual log(const Dual& a)
{
    return guarded_chain(log(a.value), 1 / a.value, a);
}

inline Dual sqrt(const Dual& a)
{
    const Pack root = sqrt(a.value);
    return guarded_chain(root, 0.5 / root, a);
}

inline Dual pow(const Dual& base, const Dual& exponent)
{
    const Pack value = pow(base.value, exponent.value);
    const Pack by_base =
        where(exponent.value == 0, Pack{}, exponent.value * pow(base.value, exponent.value - 1));
    const Pack by_exponent = where(value == 0, Pack{}, value * log(base.value));
    return guarded_chain(value, by_base, base) + guarded_chain(Pack{}, by_exponent, exponent);
}

/// Part 0 of a number is its value, and the others are its slopes.
EPIFLUX_INLINE Pack& part_of(Pack& number, int /*part*/)
{
    return number;
}

EPIFLUX_INLINE Pack& part_of(Dual& number, int part)
{
    return part == 0 ? number.value : number.slopes[part - 1];
}

template <class Number>
EPIFLUX_INLINE Number constant(Pack value)
{
    Number number{};
    part_of(number, 0) = value;
    return number;
}

template <class Number>
EPIFLUX_INLINE Number constant(double value)
{
    return constant<Number>(broadcast(value));
}

#undef EPIFLUX_EACH_SLOPE

EPIFLUX_END_KERNEL
