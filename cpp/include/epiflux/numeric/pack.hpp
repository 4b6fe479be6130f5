// A pack is as many doubles as one vector register holds. Arithmetic and comparisons come from the compiler.
#pragma once

#include <epiflux/numeric/target.hpp>

#include <cmath>
#include <cstdint>
#include <cstring>

#if EPIFLUX_WIDTH > 2
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

EPIFLUX_BEGIN_KERNEL

inline constexpr int width = EPIFLUX_WIDTH;
using Pack = double __attribute__((vector_size(8 * EPIFLUX_WIDTH)));
using Mask = std::int64_t __attribute__((vector_size(8 * EPIFLUX_WIDTH)));

EPIFLUX_INLINE Pack broadcast(double value)
{
    return value - Pack{};
}

EPIFLUX_INLINE Mask bits_of(Pack pack)
{
    return reinterpret_cast<Mask>(pack);
}

EPIFLUX_INLINE Pack from_bits(Mask bits)
{
    return reinterpret_cast<Pack>(bits);
}

EPIFLUX_INLINE Pack where(Mask condition, Pack yes, Pack no)
{
#if EPIFLUX_WIDTH > 2
    return condition ? yes : no;
#else
    return from_bits((condition & bits_of(yes)) | (~condition & bits_of(no)));
#endif
}

EPIFLUX_INLINE Pack abs(Pack pack)
{
    return from_bits(bits_of(pack) & INT64_MAX);
}

// `min` and `max` give their second argument if either is NaN.
#if EPIFLUX_WIDTH == 8

// The masked forms spare GCC 12 a false warning about the undefined value inside the plain ones.
EPIFLUX_INLINE Pack min(Pack a, Pack b)
{
    return _mm512_maskz_min_pd(0xFF, a, b);
}

EPIFLUX_INLINE Pack max(Pack a, Pack b)
{
    return _mm512_maskz_max_pd(0xFF, a, b);
}

EPIFLUX_INLINE bool any_less(Pack a, Pack b)
{
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ) != 0;
}

/// The lanes in which a condition holds, as the bits of a number.
EPIFLUX_INLINE unsigned lane_bits(Mask condition)
{
    return _mm512_movepi64_mask(reinterpret_cast<__m512i>(condition));
}

/// Each lane swapped with the one `Distance` away.
template <int Distance>
EPIFLUX_INLINE Pack swapped(Pack pack)
{
    if constexpr (Distance == 4) {
        return _mm512_maskz_shuffle_f64x2(0xFF, pack, pack, 0x4E);
    } else if constexpr (Distance == 2) {
        return _mm512_maskz_permutex_pd(0xFF, pack, 0x4E);
    } else {
        return _mm512_maskz_permute_pd(0xFF, pack, 0x55);
    }
}

#elif EPIFLUX_WIDTH == 4

EPIFLUX_INLINE Pack min(Pack a, Pack b)
{
    return _mm256_min_pd(a, b);
}

EPIFLUX_INLINE Pack max(Pack a, Pack b)
{
    return _mm256_max_pd(a, b);
}

EPIFLUX_INLINE bool any_less(Pack a, Pack b)
{
    return _mm256_movemask_pd(from_bits(a < b)) != 0;
}

EPIFLUX_INLINE unsigned lane_bits(Mask condition)
{
    return _mm256_movemask_pd(from_bits(condition));
}

template <int Distance>
EPIFLUX_INLINE Pack swapped(Pack pack)
{
    return Distance == 2 ? _mm256_permute2f128_pd(pack, pack, 1) : _mm256_permute_pd(pack, 5);
}

#else

EPIFLUX_INLINE Pack min(Pack a, Pack b)
{
#ifdef __SSE2__
    return _mm_min_pd(a, b);
#else
    return where(a < b, a, b);
#endif
}

EPIFLUX_INLINE Pack max(Pack a, Pack b)
{
#ifdef __SSE2__
    return _mm_max_pd(a, b);
#else
    return where(a > b, a, b);
#endif
}

EPIFLUX_INLINE bool any_less(Pack a, Pack b)
{
    return a[0] < b[0] || a[1] < b[1];
}

EPIFLUX_INLINE unsigned lane_bits(Mask condition)
{
    return (condition[0] != 0 ? 1U : 0U) + (condition[1] != 0 ? 2U : 0U);
}

template <int Distance>
EPIFLUX_INLINE Pack swapped(Pack pack)
{
    return Pack{pack[1], pack[0]};
}

#endif

/// The same value, loaded once. GCC would load it again for each use, and loads are what wide kernels wait
/// for.
EPIFLUX_INLINE Pack in_register(Pack pack)
{
#if EPIFLUX_WIDTH > 2 && !defined(__clang__)
    __asm__("" : "+v"(pack));
#endif
    return pack;
}

/// Stores the first lanes, at least one, at any address.
EPIFLUX_INLINE void store_first(int lanes, Pack pack, double* out)
{
#if EPIFLUX_WIDTH == 8
    _mm512_mask_storeu_pd(out, static_cast<__mmask8>((1U << static_cast<unsigned>(lanes)) - 1), pack);
#else
    if (lanes == width) {
        std::memcpy(out, &pack, sizeof pack);
        return;
    }
#pragma GCC unroll 4
    for (int lane = 0; lane < width - 1; ++lane) {
        if (lane == 0 || lane < lanes) {
            out[lane] = pack[lane];
        }
    }
#endif
}

/// In every lane. NaN is not zero.
EPIFLUX_INLINE bool is_zero(Pack pack)
{
    return !any_less(Pack{}, min(abs(pack), broadcast(1)));
}

/// The sum of the lanes, in every lane.
template <int Distance = width / 2>
EPIFLUX_INLINE Pack sum_of_lanes(Pack pack)
{
    if constexpr (Distance == 0) {
        return pack;
    } else {
        return sum_of_lanes<Distance / 2>(pack + swapped<Distance>(pack));
    }
}

template <int Distance = width / 2>
EPIFLUX_INLINE Pack max_of_lanes(Pack pack)
{
    if constexpr (Distance == 0) {
        return pack;
    } else {
        return max_of_lanes<Distance / 2>(max(pack, swapped<Distance>(pack)));
    }
}

/// A scalar function in each lane. Neighbouring lanes often hold the same number, and then share one call.
inline Pack in_each_lane(double (*function)(double), Pack pack)
{
    Pack result = broadcast(function(pack[0]));
    for (int lane = 1; lane < width; ++lane) {
        result[lane] =
            bits_of(pack)[lane] == bits_of(pack)[lane - 1] ? result[lane - 1] : function(pack[lane]);
    }
    return result;
}

inline Pack exp(Pack pack)
{
    return in_each_lane(std::exp, pack);
}

inline Pack log(Pack pack)
{
    return in_each_lane(std::log, pack);
}

inline Pack sqrt(Pack pack)
{
    return in_each_lane(std::sqrt, pack);
}

inline Pack pow(Pack base, Pack exponent)
{
    Pack result{};
    for (int lane = 0; lane < width; ++lane) {
        const bool repeats = lane > 0 && bits_of(base)[lane] == bits_of(base)[lane - 1] &&
                             bits_of(exponent)[lane] == bits_of(exponent)[lane - 1];
        result[lane] = repeats ? result[lane - 1] : std::pow(base[lane], exponent[lane]);
    }
    return result;
}

/// The nearest whole number, for sizes below 2^51.
EPIFLUX_INLINE Pack nearest_whole(Pack pack)
{
    // A sum with this has no digits left for a fraction, so it is rounded.
    constexpr double shift = 0x1.8p52;
    return (pack + shift) - shift;
}

EPIFLUX_INLINE Pack floor(Pack pack)
{
    const Pack nearest = nearest_whole(pack);
    return where(nearest > pack, nearest - 1, nearest);
}

EPIFLUX_END_KERNEL
