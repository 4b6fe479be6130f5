// Code between EPIFLUX_BEGIN_KERNEL and EPIFLUX_END_KERNEL is compiled for the instruction set that
// EPIFLUX_TARGET_AVX2 or EPIFLUX_TARGET_AVX512 selects, in a namespace of that set's own.
//
// A pragma does this, not a compiler flag: with a flag, the standard library's inline functions would be
// compiled for the wider set too, and the linker could hand those copies to a processor that lacks it.
// So include every header before EPIFLUX_BEGIN_KERNEL, and give no kernel variable a start-up initialiser.
#pragma once

#include <epiflux/instruction_set.hpp>

#define EPIFLUX_PRAGMA(text) _Pragma(#text)

#if defined(__clang__)
#define EPIFLUX_PUSH_FEATURES(list)                                                                          \
    EPIFLUX_PRAGMA(clang attribute push(__attribute__((target(list))), apply_to = function))
#define EPIFLUX_POP_FEATURES EPIFLUX_PRAGMA(clang attribute pop)
#else
#define EPIFLUX_PUSH_FEATURES(list) EPIFLUX_PRAGMA(GCC push_options) EPIFLUX_PRAGMA(GCC target(list))
#define EPIFLUX_POP_FEATURES EPIFLUX_PRAGMA(GCC pop_options)
#endif

#if defined(EPIFLUX_TARGET_AVX512)
#define EPIFLUX_TARGET avx512
#define EPIFLUX_WIDTH 8
#define EPIFLUX_PUSH_TARGET EPIFLUX_PUSH_FEATURES("avx2,fma,avx512f,avx512dq,avx512vl")
#define EPIFLUX_POP_TARGET EPIFLUX_POP_FEATURES
#elif defined(EPIFLUX_TARGET_AVX2)
#define EPIFLUX_TARGET avx2
#define EPIFLUX_WIDTH 4
#define EPIFLUX_PUSH_TARGET EPIFLUX_PUSH_FEATURES("avx2,fma")
#define EPIFLUX_POP_TARGET EPIFLUX_POP_FEATURES
#else
#define EPIFLUX_TARGET baseline
#define EPIFLUX_WIDTH 2
#define EPIFLUX_PUSH_TARGET
#define EPIFLUX_POP_TARGET
#endif

// clang-format off
#define EPIFLUX_BEGIN_KERNEL EPIFLUX_PUSH_TARGET namespace epiflux::kernel { inline namespace EPIFLUX_TARGET {
#define EPIFLUX_END_KERNEL } } EPIFLUX_POP_TARGET
// clang-format on

// Unoptimised and sanitised builds compile many times faster without forced inlining.
#if defined(__OPTIMIZE__) && !defined(__SANITIZE_ADDRESS__)
#define EPIFLUX_INLINE inline __attribute__((always_inline))
#else
#define EPIFLUX_INLINE inline
#endif

namespace epiflux::kernel {
inline namespace EPIFLUX_TARGET {
inline constexpr InstructionSet target = InstructionSet::EPIFLUX_TARGET;
}
} // namespace epiflux::kernel
