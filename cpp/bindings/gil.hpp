// Giving up and taking Python's global interpreter lock (GIL), safely even while Python exits.
//
// Up to version 3.13, an exiting Python ends any other thread that asks for the GIL by unwinding its stack.
// That aborts the process when it meets a destructor, such as those of pybind11's guards. With these guards
// the thread sleeps until the process ends, as it does from Python 3.14 on.
#pragma once

#include <pybind11/pybind11.h>

namespace epiflux::bindings {

/// To be called once, when the module is imported.
void watch_for_exit();

/// Lets other Python threads run while it lives.
class ReleasedGil {
public:
    ReleasedGil();
    ~ReleasedGil();
    ReleasedGil(const ReleasedGil&) = delete;
    ReleasedGil& operator=(const ReleasedGil&) = delete;

private:
    PyThreadState* thread_;
};

/// Lets any thread use Python while it lives.
class HeldGil {
public:
    HeldGil();
    ~HeldGil();
    HeldGil(const HeldGil&) = delete;
    HeldGil& operator=(const HeldGil&) = delete;

private:
    PyGILState_STATE before_;
};

} // namespace epiflux::bindings
