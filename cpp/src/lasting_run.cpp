#include "lasting_run.hpp"

#include <utility>

namespace epiflux {

LastingRun::LastingRun(Scenario scenario, std::vector<Channel> channels)
    : scenario_(std::move(scenario)), channels_(std::move(channels))
{}

void LastingRun::advance(Progress& progress, const std::vector<double>& times, double* values,
                         const Poll& poll)
{
    const Model& model = scenario_.model();
    const Outputs outputs(times, channels_);
    outputs.check(model, progress.time);
    if (progress.has_begun && progress.integrals.size() != outputs.integrals().size() * model.groups()) {
        throw InputError("a run cannot change the flows that it records once it is under way");
    }
    Task task{scenario_.inputs().data(), &progress, values};
    model.backend(instruction_set_for(model.groups()))
        .runner(Layout::groups, scenario_, outputs, poll)
        ->run(&task, 1);
    if (task.failure) {
        std::rethrow_exception(task.failure);
    }
}

} // namespace epiflux
