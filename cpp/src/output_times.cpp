#include "output_times.hpp"

#include <epiflux/domain.hpp>
#include <epiflux/errors.hpp>

#include <algorithm>
#include <functional>
#include <utility>

namespace epiflux {
namespace {

/// A time this share of a step from another is that time, but for rounding.
constexpr double negligible_share = 1e-9;
/// A time that is a few rounding errors from a number with nine decimals is meant to be that number.
constexpr double nine_decimals = 1e9;
constexpr double few_rounding_errors = 4;

constexpr int digits_of_times = 6, digits_of_counts = 3;

/// Like 10,000,000.
std::string with_commas(std::int64_t number)
{
    constexpr int digits_between = 3;
    std::string text = std::to_string(number);
    for (int place = count(text) - digits_between; place > 0; place -= digits_between) {
        text.insert(place, ",");
    }
    return text;
}

} // namespace

OutputTimes::OutputTimes(double origin, double step, std::int64_t most_steps)
    : origin_(origin), step_(step), most_steps_(most_steps)
{
    domains::finite.require("the start", origin);
    domains::positive.require("step", step);
}

OutputTimes::OutputTimes(std::vector<double> listed)
    : listed_(std::make_shared<const std::vector<double>>(std::move(listed)))
{}

void OutputTimes::span(double start, double end, std::vector<double>& times) const
{
    times.assign(1, start);
    if (end == start) {
        return;
    }
    if (listed_) {
        const auto first = std::upper_bound(listed_->begin(), listed_->end(), start);
        times.insert(times.end(), first, std::lower_bound(first, listed_->end(), end));
    } else {
        add_regular(start, end, times);
    }
    times.push_back(end);
    if (std::adjacent_find(times.begin(), times.end(), std::greater_equal<>()) != times.end()) {
        throw InputError("step is " + show(step_, digits_of_times) +
                         ", which is too short to tell times near " + show(end, digits_of_times) + " apart");
    }
}

void OutputTimes::add_regular(double start, double end, std::vector<double>& times) const
{
    if (const double steps = (end - start) / step_; !(steps < static_cast<double>(most_steps_))) {
        throw InputError(
            "step is " + show(step_, digits_of_times) + ", which makes " + show(steps, digits_of_counts) +
            " output times from " + show(start, digits_of_times) + " to " + show(end, digits_of_times) +
            "; the limit is " + with_commas(most_steps_) + ", so take a longer step or an earlier end");
    }
    const double near = negligible_share * std::min(step_, end - start);
    const double first = std::floor((start - origin_) / step_);
    const auto candidates = static_cast<std::int64_t>(std::ceil((end - origin_) / step_) - first) + 1;
    for (std::int64_t index = 0; index < candidates; ++index) {
        const double time = after_steps(first + static_cast<double>(index));
        if (time > start + near && time < end - near) {
            times.push_back(time);
        }
    }
}

// Thirty steps of 0.1 must be day 3 exactly, or the output would fall on the wrong side of its doses.
double OutputTimes::after_steps(double steps) const
{
    // Volatile, or some processors would fuse the product with the sum, and give other times than the rest.
    const volatile double offset = step_ * steps;
    const double time = origin_ + offset;
    const double rounded = std::rint(time * nine_decimals) / nine_decimals;
    if (rounded == time) {
        return time;
    }
    const double size = std::abs(time) + std::abs(origin_);
    const double rounding_error = std::nextafter(size, infinity) - size;
    return std::abs(rounded - time) <= few_rounding_errors * rounding_error ? rounded : time;
}

} // namespace epiflux
