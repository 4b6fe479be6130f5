#pragma once

#include <algorithm>
#include <vector>

namespace epiflux {

/// A number for each entry of a contact matrix. Most dampings are the same in all, and then cost as one.
template <class Scalar>
class Field {
public:
    /// Call it once, before entries can differ.
    void make_room(std::size_t entries) { entries_.resize(entries); }

    [[nodiscard]] bool is_uniform() const { return is_uniform_; }
    /// The entries, or the one number that stands for all.
    [[nodiscard]] const Scalar* begin() const { return is_uniform_ ? &uniform_ : entries_.data(); }
    [[nodiscard]] const Scalar* end() const { return begin() + (is_uniform_ ? 1 : entries_.size()); }

    void set(Scalar value)
    {
        uniform_ = value;
        is_uniform_ = true;
    }

    /// The entries, for the caller to set them all.
    Scalar* to_fill()
    {
        is_uniform_ = false;
        return entries_.data();
    }

    /// Combines each entry with that of another field.
    template <class Combine>
    void merge(const Field& other, Combine combine)
    {
        if (is_uniform_ && other.is_uniform_) {
            uniform_ = combine(uniform_, other.uniform_);
        } else if (is_uniform_) {
            std::transform(other.begin(), other.end(), to_fill(),
                           [&, own = uniform_](Scalar entry) { return combine(own, entry); });
        } else if (other.is_uniform_) {
            std::transform(begin(), end(), entries_.begin(),
                           [&, theirs = other.uniform_](Scalar entry) { return combine(entry, theirs); });
        } else {
            std::transform(begin(), end(), other.begin(), entries_.begin(), combine);
        }
    }

private:
    bool is_uniform_ = true;
    Scalar uniform_{};
    std::vector<Scalar> entries_;
};

} // namespace epiflux
