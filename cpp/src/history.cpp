#include "history.hpp"

#include <algorithm>

namespace epiflux {
namespace {

/// 32 KiB: quick to copy, and yet many days of output.
constexpr std::size_t numbers_per_page = 4096;

} // namespace

void History::make_room(std::size_t numbers)
{
    if (open_page_.size() + numbers <= open_page_.capacity()) {
        return;
    }
    if (!open_page_.empty() && open_page_.size() + numbers > numbers_per_page) {
        // The numbers move last, so that they are not lost if memory runs out.
        const auto page = std::make_shared<std::vector<double>>();
        full_pages_.push_back(page);
        page->swap(open_page_);
    }
    open_page_.reserve(std::max(numbers_per_page, numbers));
}

void History::append(const double* numbers, std::size_t length)
{
    make_room(length);
    open_page_.insert(open_page_.end(), numbers, numbers + length);
    size_ += length;
}

double* History::copy_to(double* target) const
{
    for (const auto& page : full_pages_) {
        target = std::copy(page->begin(), page->end(), target);
    }
    return std::copy(open_page_.begin(), open_page_.end(), target);
}

} // namespace epiflux
