#include <epiflux/outputs.hpp>

#include <utility>

namespace epiflux {

std::vector<Channel> compartment_channels(const Model& model)
{
    std::vector<Channel> channels(model.description().compartments.size(), {Channel::Kind::state, {}});
    for (int row = 0; row < model.rows(); ++row) {
        channels[model.description().rows[row].compartment].terms.push_back(row);
    }
    return channels;
}

std::vector<Channel> flow_channels(const Model& model)
{
    std::vector<Channel> channels;
    for (const Flow& flow : model.flows()) {
        channels.push_back({Channel::Kind::flow, flow.row_flows});
    }
    return channels;
}

void check_output_times(const std::vector<double>& times, double start)
{
    if (times.empty()) {
        domains::positive.refuse("the number of output times", 0);
    }
    Domain later;
    for (const double time : times) {
        if (!later.holds(time)) {
            later.refuse("an output time", time);
        }
        later = {time, infinity, true};
    }
    if (just_after(times.front()) < start) {
        Domain{start}.refuse("the first output time", times.front());
    }
}

void check_channels(const std::vector<Channel>& channels, const Model& model)
{
    for (const Channel& channel : channels) {
        const int known = channel.kind == Channel::Kind::flow ? count(model.row_flows()) : model.rows();
        for (const int term : channel.terms) {
            if (term < 0 || term >= known) {
                Domain{0, known - 1.0}.refuse("a channel's term", term);
            }
        }
    }
}

Outputs::Outputs(std::vector<double> times, std::vector<Channel> channels)
    : times_(std::move(times)), channels_(std::move(channels))
{
    check_output_times(times_, -infinity);
    for (int channel = 0; channel < count(channels_); ++channel) {
        if (channels_[channel].kind != Channel::Kind::state) {
            integrals_.push_back(channel);
        }
    }
}

void Outputs::check(const Model& model, double start) const
{
    check_output_times({times_.front()}, start);
    check_channels(channels_, model);
}

} // namespace epiflux
