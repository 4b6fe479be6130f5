// What lies across the lanes of a number. A block is one number's worth of groups: several groups of one run,
// or one group of several members. Lanes past the last group repeat it, so they never hold anything odd.
#pragma once

#include <epiflux/numeric/dual.hpp>

#include <cstddef>
#include <type_traits>

EPIFLUX_BEGIN_KERNEL

using Index = std::ptrdiff_t;

template <class NumberType, bool AcrossMembers>
struct BasicLanes {
    using Number = NumberType;
    static constexpr bool across_members = AcrossMembers;
    static constexpr int members = AcrossMembers ? width : 1;
    static constexpr int groups_per_block = AcrossMembers ? 1 : width;
    static constexpr int parts = std::is_same_v<Number, Dual> ? 1 + directions_per_pass : 1;

    static constexpr int blocks(int groups) { return (groups + groups_per_block - 1) / groups_per_block; }

    /// The group in a lane of a block.
    static constexpr Index group_at(Index block, int lane, int groups)
    {
        const Index group = AcrossMembers ? block : block * width + lane;
        return group < groups ? group : groups - 1;
    }

    /// The members for whom a condition holds that is the same for all groups.
    static EPIFLUX_INLINE MemberSet members_where(Mask condition)
    {
        return MemberSet(lane_bits(condition)) & MemberSet::first(members);
    }

    /// The reverse of `members_where`.
    static EPIFLUX_INLINE Mask mask_of(MemberSet chosen)
    {
        Mask own_bit{};
        for (int lane = 0; lane < width; ++lane) {
            own_bit[lane] = AcrossMembers ? 1U << static_cast<unsigned>(lane) : 1;
        }
        return (own_bit & static_cast<int>(chosen.bits())) != 0;
    }

    /// Sets a member's lanes of a pack that is the same for all groups.
    static EPIFLUX_INLINE void set(Pack& pack, int member, double value)
    {
        if constexpr (AcrossMembers) {
            pack[member] = value;
        } else {
            pack = broadcast(value);
        }
    }

    /// Sets a member's lanes of one block from values that lie `stride` apart, group by group.
    static EPIFLUX_INLINE void load(Pack& pack, Index block, int member, const double* values, int groups,
                                    Index stride = 1)
    {
        if constexpr (AcrossMembers) {
            pack[member] = values[block * stride];
        } else {
            for (int lane = 0; lane < width; ++lane) {
                pack[lane] = values[group_at(block, lane, groups) * stride];
            }
        }
    }

    /// One block of values by group, the same for every member.
    static EPIFLUX_INLINE Pack for_all_members(Index block, const double* values, int groups)
    {
        Pack pack{};
        for (int member = 0; member < members; ++member) {
            load(pack, block, member, values, groups);
        }
        return pack;
    }

    /// Copies [item][group] into one part of numbers that are stored [block][item].
    static void load_all(Number* numbers, Index items, int member, int part, const double* values, int groups)
    {
        for (Index block = 0; block < blocks(groups); ++block) {
            for (Index item = 0; item < items; ++item) {
                load(part_of(numbers[block * items + item], part), block, member, values + item * groups,
                     groups);
            }
        }
    }

    static EPIFLUX_INLINE double get(Number* numbers, Index items, Index item, int group, int member,
                                     int part = 0)
    {
        Number& number = numbers[group / groups_per_block * items + item];
        return part_of(number, part)[AcrossMembers ? member : group % width];
    }

    /// The reverse of `load_all`.
    static void store_all(Number* numbers, Index items, int member, int part, double* values, int groups)
    {
        for (Index item = 0; item < items; ++item) {
            for (int group = 0; group < groups; ++group) {
                values[item * groups + group] = get(numbers, items, item, group, member, part);
            }
        }
    }

    /// One group's entry of an array over blocks, in the lanes of every group.
    static EPIFLUX_INLINE Number of_group(const Number* numbers, Index group)
    {
        if constexpr (AcrossMembers) {
            return numbers[group];
        } else if constexpr (parts == 1) {
            return broadcast(reinterpret_cast<const double*>(numbers)[group]);
        } else {
            const Dual& block = numbers[group / width];
            Dual number{broadcast(block.value[group % width]), {}};
            for (int k = 0; k < directions_per_pass; ++k) {
                number.slopes[k] = broadcast(block.slopes[k][group % width]);
            }
            return number;
        }
    }

    /// Completes a sum over blocks to the sum over groups.
    template <class Value>
    static EPIFLUX_INLINE Value total(const Value& sum)
    {
        if constexpr (AcrossMembers) {
            return sum;
        } else {
            return sum_of_lanes(sum);
        }
    }

    static EPIFLUX_INLINE Pack largest(Pack pack) { return AcrossMembers ? pack : max_of_lanes(pack); }
    static EPIFLUX_INLINE Pack smallest(Pack pack) { return -largest(-pack); }
};

struct GroupLanes : BasicLanes<Pack, false> {};
struct MemberLanes : BasicLanes<Pack, true> {};
struct DualLanes : BasicLanes<Dual, false> {};

EPIFLUX_END_KERNEL
