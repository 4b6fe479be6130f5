#include <epiflux/problem.hpp>

#include <algorithm>
#include <numeric>

namespace epiflux {
namespace {

/// With no more people than this, a model counts in shares or per cent, and a fraction is no remnant.
constexpr double most_shares = 100;
/// A wave has not come if it reaches less than this share of its size.
constexpr double absent_wave = 0.01;

/// Empties the emptiest places of a state, taking less than one person in all.
void remove_fractions(std::vector<double>& state)
{
    std::vector<int> order(state.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&state](int a, int b) { return state[a] < state[b]; });
    double removed = 0;
    for (const int position : order) {
        removed += state[position];
        if (removed >= 1) {
            return;
        }
        state[position] = 0;
    }
}

} // namespace

bool Problem::revives_from(const Trough& trough, const Poll& poll) const
{
    if (beginning_.population <= most_shares) {
        return false;
    }
    Progress progress = beginning_;
    std::vector<double> wave(model().groups());
    try {
        run(Outputs({trough.time}, {}), progress, nullptr, poll);
        remove_fractions(progress.state);
        const Channel pool{Channel::Kind::state, model().pools()[trough.pool].carriers};
        run(Outputs({trough.wave_time}, {pool}), progress, wave.data(), poll);
    } catch (const SolverError&) {
        // A model that cannot do without its fractions tells nothing this way; its own run stands.
        return false;
    }
    return wave[trough.group] < absent_wave * trough.wave_people;
}

} // namespace epiflux
