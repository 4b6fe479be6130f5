#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace epiflux {

/// A list of numbers that only grows. Copies share all but its newest part, so neither adding to it nor
/// copying it moves the numbers of the past.
class History {
public:
    [[nodiscard]] std::size_t size() const { return size_; }

    /// Makes sure that appending so many numbers cannot fail.
    void make_room(std::size_t numbers);
    void append(const double* numbers, std::size_t length);
    /// Returns the end of what it has written.
    double* copy_to(double* target) const;

private:
    std::vector<std::shared_ptr<const std::vector<double>>> full_pages_;
    std::vector<double> open_page_;
    std::size_t size_ = 0;
};

} // namespace epiflux
