#pragma once

#include <epiflux/contacts/contacts.hpp>

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

namespace epiflux {

/// Called every millisecond or so of a long computation, which it may stop by throwing.
using Poll = std::function<void()>;

/// Where the carriers of one of `Model::pools` fell below one person in a group, and the wave in which they
/// came back.
struct Trough {
    int pool, group;
    double time, people;
    double wave_time, wave_people;
};

/// All there is to know of a run under way, as plain data. Arrays end in [group].
struct Progress {
    double origin = 0, time = 0;
    double step = 0; ///< The next to try; 0 before the first.
    bool has_begun = false; ///< The moves at the origin have been made.
    double population = 0; ///< At the origin.
    std::vector<double> parameters; ///< With defaults filled in.
    std::vector<double> state, integrals, unused_doses;

    std::vector<Measure> measures;
    int current_measure = -1;
    std::int64_t checks = 0; ///< The regular checks of the thresholds that lie in the past.

    std::int64_t steps = 0, rejected_steps = 0, evaluations = 0;
    /// The deepest within the last call of `Problem::run`; see `Problem::revives_from`.
    std::optional<Trough> trough;
};

} // namespace epiflux
