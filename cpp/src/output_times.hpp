// The times at which a run gives output.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

namespace epiflux {

/// Either the times `origin + k * step`, or a list.
class OutputTimes {
public:
    /// No span may be `most_steps` steps long, or longer.
    OutputTimes(double origin, double step, std::int64_t most_steps);
    /// The times must increase.
    explicit OutputTimes(std::vector<double> listed);

    /// Fills `times` with `start`, the output times after it, and `end`, which must not lie before `start`.
    void span(double start, double end, std::vector<double>& times) const;

private:
    void add_regular(double start, double end, std::vector<double>& times) const;
    [[nodiscard]] double after_steps(double steps) const;

    double origin_ = 0, step_ = 0;
    std::int64_t most_steps_ = 0;
    std::shared_ptr<const std::vector<double>> listed_;
};

} // namespace epiflux
