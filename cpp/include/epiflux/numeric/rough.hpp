// Rough arithmetic for choosing steps, which need not be exact but must be quick.
//
// A positive floating-point number 2^e (1 + m), with 0 <= m < 1, is stored as the whole number e + bias
// followed by the digits of m. Read as one integer, in units of the exponent's last digit and less the bits
// of 1, that is e + m. Its logarithm to base 2 is e + log2(1 + m). The two agree where m is 0 or 1, and
// differ by at most 0.09 between. So the bits are nearly the logarithm, and both grow with the number.
#pragma once

#include <epiflux/numeric/pack.hpp>

EPIFLUX_BEGIN_KERNEL

/// a / b for positive numbers, up to an eighth too large; but at most 1 exactly if a is at most b.
EPIFLUX_INLINE Pack rough_quotient(Pack a, Pack b)
{
    return from_bits(bits_of(a) - bits_of(b) + bits_of(broadcast(1)));
}

/// The logarithm to base 2 of a positive number, within 0.05.
EPIFLUX_INLINE Pack rough_log2(Pack number)
{
    // Shifted to the right and given the exponent of `scale`, the bits become the number scale + bias + e +
    // m.
    constexpr int exponent_bits = 12; // With the sign.
    constexpr double scale = 4096; // 2 to that power.
    constexpr double exponent_bias = 1023;
    constexpr double mean_shortfall = 0.043; // Half of the most by which m is less than log2(1 + m).
    const Pack shifted = from_bits((bits_of(number) >> exponent_bits) | bits_of(broadcast(scale)));
    return shifted - (scale + exponent_bias - mean_shortfall);
}

/// A positive number to a small power, like 1/5. It is within 2 % where the result lies between 1/2 and 2,
/// and errs towards 1 far beyond.
EPIFLUX_INLINE Pack rough_power(Pack number, double exponent)
{
    // exp(4 x) is the fourth power of exp(x), which is about 1 + x + x^2 / 2. That is lowest at x = -1.
    constexpr double log_of_2 = 0.6931471805599453;
    const Pack x = max(rough_log2(number) * (exponent * log_of_2 / 4), broadcast(-1));
    const Pack root = (1 + x) + (0.5 * x) * x;
    return (root * root) * (root * root);
}

EPIFLUX_END_KERNEL
