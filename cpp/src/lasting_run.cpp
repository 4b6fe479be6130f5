#include "lasting_run.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

namespace epiflux {
namespace {

/// Thresholds may trigger so many measures before one costs an allocation.
constexpr std::size_t usual_measures = 64;

} // namespace

LastingRun::LastingRun(Scenario scenario, std::vector<Channel> channels)
    : scenario_(std::move(scenario)), channels_(std::move(channels))
{}

bool LastingRun::follows_last(const Progress& progress) const
{
    const auto is_same = [](const Measure& a, const Measure& b) {
        return std::tie(a.threshold, a.start, a.end, a.first_edge) ==
               std::tie(b.threshold, b.start, b.end, b.first_edge);
    };
    return progress.has_begun && progress.time == last_.time &&
           std::equal(progress.measures.begin(), progress.measures.end(), last_.measures.begin(),
                      last_.measures.end(), is_same);
}

void LastingRun::advance(Progress& progress, const std::vector<double>& times, double* values,
                         const Poll& poll)
{
    const Model& model = scenario_.model();
    check_output_times(times, progress.time);
    if (scenario_.contacts().dynamic_npis()) {
        progress.measures.reserve(usual_measures);
        last_.measures.reserve(usual_measures);
    }
    Task task{scenario_.inputs().data(), &progress, &times, values};

    // The batch comes back only if all goes well.
    std::unique_ptr<Batch> batch = std::move(batch_);
    if (batch && follows_last(progress)) {
        batch->resume(0, task, progress.parameters != last_.parameters);
    } else {
        if (!batch) {
            check_channels(channels_, model);
            batch = model.backend(instruction_set_for(model.groups()))
                        .batch(Layout::groups, scenario_, channels_);
        }
        batch->load(0, task);
    }
    batch->advance(poll);
    if (task.failure) {
        std::rethrow_exception(task.failure);
    }
    last_ = progress;
    batch_ = std::move(batch);
}

} // namespace epiflux
