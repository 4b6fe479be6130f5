#pragma once

#include <string>
#include <vector>

namespace epiflux {

/// The kernels are compiled once for each of these. Off x86-64 there is only the baseline.
enum class InstructionSet { baseline, avx2, avx512 };

std::string name_of(InstructionSet set);

/// The sets that this build has and this machine can run, narrowest first.
const std::vector<InstructionSet>& instruction_sets();

/// The set that the environment variable EPIFLUX_ISA names, or else the widest.
InstructionSet instruction_set();

/// The same, but no wider than so many groups can fill, unless EPIFLUX_ISA insists.
InstructionSet instruction_set_for(int groups);

} // namespace epiflux
