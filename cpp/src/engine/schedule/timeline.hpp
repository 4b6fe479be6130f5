#pragma once

#include <epiflux/kernel/backend.hpp>
#include <epiflux/numeric/lanes.hpp>

#include <algorithm>

EPIFLUX_BEGIN_KERNEL

/// One kind of thing that happens to members at times which no step may cross.
template <class Lanes>
class alignas(64) Timeline {
public:
    /// With `jumps`, serving may change the state or its slope at once; else it leaves a kink at most.
    explicit Timeline(bool jumps) : jumps(jumps) { std::fill_n(due, Lanes::members, infinity); }
    // Spelled out, because members that the compiler supplies are not compiled for the target.
    virtual ~Timeline() {}

    /// Puts a member at its task's progress, and sets when it is first due.
    virtual void load(int member, const Task& task) = 0;
    /// Does what is due for a member that has reached a time, and sets when it is next due.
    virtual void serve(int member, double time, const Task& task) = 0;

    /// Called once all who are due have been served, for the work that is done in all lanes at once.
    virtual void complete() {}
    /// Takes the place of `load` where a task goes on from the last; see `Batch::resume`.
    virtual void resume(int /*member*/, const Task& /*task*/, bool /*has_new_parameters*/) {}
    /// Writes into a member's progress what `load` will need.
    virtual void store(int /*member*/, Progress& /*progress*/) const {}

    const bool jumps;
    double due[Lanes::members];
};

EPIFLUX_END_KERNEL
