#include <epiflux/errors.hpp>
#include <epiflux/instruction_set.hpp>

#include <algorithm>
#include <cstdlib>
#include <optional>

namespace epiflux {
namespace {

std::vector<InstructionSet> detect()
{
    std::vector<InstructionSet> sets{InstructionSet::baseline};
#ifdef EPIFLUX_HAS_AVX2
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        sets.push_back(InstructionSet::avx2);
#ifdef EPIFLUX_HAS_AVX512
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
            __builtin_cpu_supports("avx512vl")) {
            sets.push_back(InstructionSet::avx512);
        }
#endif
    }
#endif
    return sets;
}

std::optional<InstructionSet> read_environment()
{
    const char* name = std::getenv("EPIFLUX_ISA");
    if (name == nullptr || *name == '\0') {
        return {};
    }
    std::vector<std::string> names;
    for (const InstructionSet set : instruction_sets()) {
        names.push_back(name_of(set));
    }
    return instruction_sets()[index_of("EPIFLUX_ISA on this machine:", name, names)];
}

std::optional<InstructionSet> forced()
{
    static const std::optional<InstructionSet> set = read_environment();
    return set;
}

} // namespace

std::string name_of(InstructionSet set)
{
    if (set == InstructionSet::baseline) {
        return "baseline";
    }
    return set == InstructionSet::avx2 ? "avx2" : "avx512";
}

const std::vector<InstructionSet>& instruction_sets()
{
    static const std::vector<InstructionSet> sets = detect();
    return sets;
}

InstructionSet instruction_set()
{
    return forced().value_or(instruction_sets().back());
}

InstructionSet instruction_set_for(int groups)
{
    const InstructionSet enough = groups <= 4 ? InstructionSet::avx2 : InstructionSet::avx512;
    return forced().value_or(std::min(enough, instruction_sets().back()));
}

} // namespace epiflux
