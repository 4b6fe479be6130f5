#include "gil.hpp"

#include <atomic>
#include <chrono>
#include <thread>

namespace epiflux::bindings {
namespace {

/// The one thread that may go on using Python while it shuts down.
std::atomic<std::thread::id> exiting_thread;

void sleep_if_shut_out()
{
    while (Py_IsInitialized() == 0 && std::this_thread::get_id() != exiting_thread.load()) {
        std::this_thread::sleep_for(std::chrono::hours(1));
    }
}

/// Halts the unwinding with which Python ends a thread. Its function must not be part of a destructor, where
/// the compiler may abort without running this one.
struct UnwindingStop {
    ~UnwindingStop() { sleep_if_shut_out(); }
};

[[gnu::noinline]] void take_back_gil(PyThreadState* thread)
{
    const UnwindingStop stop;
    PyEval_RestoreThread(thread);
}

[[gnu::noinline]] PyGILState_STATE take_gil()
{
    sleep_if_shut_out();
    const UnwindingStop stop;
    return PyGILState_Ensure();
}

} // namespace

void watch_for_exit()
{
    const pybind11::cpp_function note_thread([] { exiting_thread = std::this_thread::get_id(); });
    pybind11::module_::import("atexit").attr("register")(note_thread);
}

ReleasedGil::ReleasedGil() : thread_(PyEval_SaveThread()) {}

ReleasedGil::~ReleasedGil()
{
    take_back_gil(thread_);
}

HeldGil::HeldGil() : before_(take_gil()) {}

HeldGil::~HeldGil()
{
    // The Python code that ran meanwhile may have lost the GIL for good.
    sleep_if_shut_out();
    PyGILState_Release(before_);
}

} // namespace epiflux::bindings
