#pragma once

#include <epiflux/kernel/backend.hpp>

#include <utility>

namespace epiflux {

/// Defined, for each instruction set, in a model's `_equations.cpp`.
template <class Self, InstructionSet Set>
const Backend& compiled_backend();

/// The base of a model whose equations are compiled for every instruction set.
template <class Self>
class CompiledModel : public Model {
public:
    [[nodiscard]] const Backend& backend([[maybe_unused]] InstructionSet set) const final
    {
#ifdef EPIFLUX_HAS_AVX512
        if (set == InstructionSet::avx512) {
            return compiled_backend<Self, InstructionSet::avx512>();
        }
#endif
#ifdef EPIFLUX_HAS_AVX2
        if (set == InstructionSet::avx2) {
            return compiled_backend<Self, InstructionSet::avx2>();
        }
#endif
        return compiled_backend<Self, InstructionSet::baseline>();
    }

private:
    friend Self;

    explicit CompiledModel(Description description) : Model(std::move(description)) {}

    void discover_flows() { Model::discover_flows(compiled_backend<Self, InstructionSet::baseline>()); }
};

} // namespace epiflux

/// The last line of a model's `_equations.cpp`.
#define EPIFLUX_COMPILE(Self, ModelEquations)                                                                \
    template <class, epiflux::InstructionSet>                                                                \
    const epiflux::Backend& epiflux::compiled_backend()                                                      \
    {                                                                                                        \
        return kernel::EngineOf<kernel::ModelEquations>::instance();                                         \
    }                                                                                                        \
    template const epiflux::Backend& epiflux::compiled_backend<epiflux::Self, epiflux::kernel::target>()
