#pragma once

#include <array>
#include <vector>

namespace epiflux {

/// Values over time, stepwise or linear between knots. No solver step crosses a knot.
///
/// Outside the knots the end values hold or, with a period, the first and the last period repeat.
class Table {
public:
    /// `values` has one entry for each knot, or one for each knot and group.
    Table(std::vector<double> times, std::vector<double> values, bool linear, double period = 0);

    /// The straight piece that holds a time. It reaches from `start` to `end`.
    struct Piece {
        double start, end;
        int knot;
        bool is_flat;
    };

    [[nodiscard]] Piece piece_at(double time) const;
    [[nodiscard]] double start_value(const Piece& piece, int group) const;
    [[nodiscard]] double slope(const Piece& piece, int group) const;
    [[nodiscard]] double at(double time, int group) const;

    /// The first knots at which a value is lowest and highest.
    [[nodiscard]] std::array<double, 2> times_of_extremes() const { return times_of_extremes_; }

    [[nodiscard]] bool is_linear() const { return linear_; }
    [[nodiscard]] int columns() const { return columns_; }
    [[nodiscard]] const std::vector<double>& values() const { return values_; }

private:
    std::vector<double> times_, values_;
    std::array<double, 2> times_of_extremes_{};
    int columns_ = 1;
    bool linear_;
    double period_;
};

} // namespace epiflux
