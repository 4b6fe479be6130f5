#include <epiflux/domain.hpp>
#include <epiflux/errors.hpp>
#include <epiflux/table.hpp>

#include <algorithm>
#include <utility>

namespace epiflux {

Table::Table(std::vector<double> times, std::vector<double> values, bool linear, double period)
    : times_(std::move(times)), values_(std::move(values)), linear_(linear), period_(period)
{
    if (times_.empty() || values_.empty() || values_.size() % times_.size() != 0) {
        throw InputError("a table has " + show(count(times_)) + " times and " + show(count(values_)) +
                         " values; it needs at least one time, and the same number of values for each");
    }
    columns_ = count(values_) / count(times_);
    for (int knot = 0; knot < count(times_); ++knot) {
        Domain{knot == 0 ? -infinity : times_[knot - 1], infinity, knot > 0}.require("a table's time",
                                                                                     times_[knot]);
    }
    for (const double value : values_) {
        domains::finite.require("a table's value", value);
    }
    Domain{0, just_after(times_.back() - times_.front())}.require("a table's period", period_);
    const auto time_of = [this](auto value) { return times_[(value - values_.begin()) / columns_]; };
    times_of_extremes_ = {time_of(std::min_element(values_.begin(), values_.end())),
                          time_of(std::max_element(values_.begin(), values_.end()))};
}

Table::Piece Table::piece_at(double time) const
{
    double shift = 0;
    if (period_ > 0 && time >= times_.back()) {
        shift = period_ * (std::floor((time - times_.back()) / period_) + 1);
    } else if (period_ > 0 && time < times_.front()) {
        shift = period_ * std::floor((time - times_.front()) / period_);
    }
    const int next =
        static_cast<int>(std::upper_bound(times_.begin(), times_.end(), time - shift) - times_.begin());
    if (next == 0) {
        return {time, times_.front() + shift, 0, true};
    }
    if (next == count(times_)) {
        return {time, period_ > 0 ? just_after(time) : infinity, next - 1, true};
    }
    // A period can end between two knots.
    const double end = shift < 0 ? std::min(times_[next], times_.front() + period_) : times_[next];
    return {times_[next - 1] + shift, end + shift, next - 1, !linear_};
}

double Table::start_value(const Piece& piece, int group) const
{
    return values_[static_cast<std::size_t>(piece.knot) * columns_ + (columns_ == 1 ? 0 : group)];
}

double Table::slope(const Piece& piece, int group) const
{
    if (piece.is_flat) {
        return 0;
    }
    const double end_value = start_value({0, 0, piece.knot + 1, true}, group);
    return (end_value - start_value(piece, group)) / (times_[piece.knot + 1] - times_[piece.knot]);
}

double Table::at(double time, int group) const
{
    const Piece piece = piece_at(time);
    return start_value(piece, group) + slope(piece, group) * (time - piece.start);
}

} // namespace epiflux
