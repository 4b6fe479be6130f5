#pragma once

namespace epiflux {

/// Some of the members of a batch, as one bit each. A loop over it gives their places in order.
class MemberSet {
public:
    constexpr MemberSet() = default;
    constexpr explicit MemberSet(unsigned bits) : bits_(bits) {}

    static constexpr MemberSet only(int member) { return MemberSet(1U << static_cast<unsigned>(member)); }
    static constexpr MemberSet first(int members) { return MemberSet(only(members).bits_ - 1); }

    [[nodiscard]] constexpr unsigned bits() const { return bits_; }
    [[nodiscard]] constexpr bool any() const { return bits_ != 0; }
    [[nodiscard]] constexpr bool has(int member) const { return (*this & only(member)).any(); }

    constexpr MemberSet operator&(MemberSet other) const { return MemberSet(bits_ & other.bits_); }
    constexpr MemberSet operator|(MemberSet other) const { return MemberSet(bits_ | other.bits_); }
    constexpr MemberSet operator-(MemberSet other) const { return MemberSet(bits_ & ~other.bits_); }
    constexpr MemberSet& operator|=(MemberSet other) { return *this = *this | other; }
    constexpr MemberSet& operator-=(MemberSet other) { return *this = *this - other; }
    constexpr bool operator!=(MemberSet other) const { return bits_ != other.bits_; }

    // A set is its own iterator, which drops the lowest member at each turn.
    [[nodiscard]] constexpr MemberSet begin() const { return *this; }
    [[nodiscard]] static constexpr MemberSet end() { return {}; }
    constexpr int operator*() const { return __builtin_ctz(bits_); }
    constexpr void operator++() { bits_ &= bits_ - 1; }

private:
    unsigned bits_ = 0;
};

} // namespace epiflux
