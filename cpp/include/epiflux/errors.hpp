#pragma once

#include <stdexcept>
#include <string>
#include <vector>

namespace epiflux {

/// Bad input. The message says what, where, the value and what is allowed.
struct InputError : std::invalid_argument {
    using std::invalid_argument::invalid_argument;
};

/// A run that could not go on. The message gives the time, the compartment and the likely cause.
struct SolverError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// A number as messages quote it.
std::string show(double value, int digits = 15);

/// Throws the InputError for an unknown name, which lists the known ones.
[[noreturn]] void refuse_name(const std::string& kind, const std::string& name,
                              const std::vector<std::string>& known);

/// The position of a name, or an InputError that lists the known ones.
int index_of(const std::string& kind, const std::string& name, const std::vector<std::string>& known);

/// The length of a container, as the `int` that the core counts in.
template <class Container>
int count(const Container& container)
{
    return static_cast<int>(container.size());
}

} // namespace epiflux
