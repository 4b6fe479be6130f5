#include "bindings.hpp"
#include "plain.hpp"
#include "recorded_simulation.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

namespace epiflux::bindings {
namespace {

using namespace py::literals;

/// A part of the past that ran under one scenario. Parameters may change daily, so it holds little: the
/// scenario is `base` with the `parameters`, and of the progress only the settled parameter can differ from
/// the present in a way that R(t) depends on.
struct Period {
    py::object base, parameters;
    std::size_t end; ///< The number of output times up to its end.
    double settled;
};

double settled_value(const Model& model, const Progress& progress)
{
    const int settled = model.description().settled;
    return settled < 0 ? not_given
                       : progress.parameters.at(static_cast<std::size_t>(settled) * model.groups());
}

/// All that changes in Python's `Simulation`. Each change is one call, so that neither Ctrl-C nor another
/// thread can come between its parts. Only an attempt to advance runs without the GIL.
class Stepping {
public:
    Stepping(const Problem& problem, py::object scenario, const OutputTimes& output_times,
             const ListedChannels& channels, std::size_t most_times, py::object refuse_times, double no_dose)
        : run_(problem, output_times, to_channels(channels)), scenario_(std::move(scenario)),
          base_(scenario_), most_times_(most_times), refuse_times_(std::move(refuse_times)), no_dose_(no_dose)
    {}

    [[nodiscard]] double time() const { return run_.time(); }
    [[nodiscard]] bool is_untouched() const { return run_.is_untouched(); }
    [[nodiscard]] py::object scenario() const { return scenario_; }
    [[nodiscard]] Standing progress() const { return {run_.progress(), groups()}; }

    [[nodiscard]] Standing first_progress() const
    {
        return periods_.empty() ? progress() : progress_in(periods_.front());
    }

    [[nodiscard]] Stepping branch() const
    {
        Stepping copy = *this;
        copy.is_changing_ = false;
        return copy;
    }

    [[nodiscard]] Array people() const
    {
        const int compartments = count(run_.model().description().compartments);
        Array people(Shape{compartments, groups()});
        double* next = people.mutable_data();
        for (int compartment = 0; compartment < compartments; ++compartment) {
            for (int group = 0; group < groups(); ++group) {
                *next++ = run_.people_in(compartment, group);
            }
        }
        freeze(people);
        return people;
    }

    bool advance(double until, py::handle warn_of_doses)
    {
        const Change change(*this);
        if (!(until > time())) {
            return until == time();
        }
        if (const std::size_t times = run_.plan(until); times > most_times_) {
            refuse_times_(times);
        }
        {
            const ReleasedGil released;
            run_.attempt(interrupt_poll());
        }
        // A signal that has come meanwhile would be raised as this call returns, but after the change.
        if (PyErr_CheckSignals() != 0) {
            throw py::error_already_set();
        }
        const std::vector<double>& unused = run_.attempted().unused_doses;
        if (!warn_of_doses.is_none() && std::accumulate(unused.begin(), unused.end(), 0.0) > no_dose_) {
            warn_of_doses(Standing{run_.attempted(), groups()});
        }
        run_.commit();
        return true;
    }

    void set_state(const Array& compartments, const std::optional<Array>& rows)
    {
        const Change change(*this);
        run_.set_state(to_vector(compartments), rows ? to_vector(*rows) : no_rows());
    }

    bool set_plain_state(const py::dict& state, const py::dict& positions)
    {
        const Change change(*this);
        const int compartments = count(run_.model().description().compartments);
        people_.assign(static_cast<std::size_t>(compartments) * groups(), not_given);
        const auto is_valid = [](double people) { return domains::non_negative.holds(people); };
        for (const auto [name, value] : state) {
            const int compartment = position_in(positions, name, compartments);
            if (compartment < 0) {
                return false;
            }
            double* own = &people_[static_cast<std::size_t>(compartment) * groups()];
            if (read_plain(value, groups(), own) == Plain::no ||
                !std::all_of(own, own + groups(), is_valid)) {
                return false;
            }
        }
        run_.set_state(people_, no_rows());
        return true;
    }

    void change(const Problem& problem, py::object scenario, py::handle before,
                const py::object& parameters_before, const std::optional<ListedChannels>& channels)
    {
        const Change change(*this);
        if (!before.is(scenario_)) {
            throw InputError(
                "another thread has changed this simulation meanwhile; change it from one at a time");
        }
        // If the change then fails, the same scenario simply goes on in another period.
        if (run_.past_times() > (periods_.empty() ? 0 : periods_.back().end)) {
            periods_.push_back(
                {base_, parameters_before, run_.past_times(), settled_value(run_.model(), run_.progress())});
        }
        py::object base = problem.scenario().shares_model_and_contacts(run_.scenario()) ? base_ : scenario;
        run_.change(problem, channels ? std::optional(to_channels(*channels)) : std::nullopt);
        std::swap(scenario_, scenario);
        std::swap(base_, base);
    }

    [[nodiscard]] py::list periods() const
    {
        py::list list;
        for (const Period& period : periods_) {
            list.append(py::make_tuple(period.base, period.parameters, period.end, progress_in(period)));
        }
        return list;
    }

    [[nodiscard]] py::tuple outputs() const
    {
        const auto length = static_cast<py::ssize_t>(run_.past_times() + 1);
        Array times(length);
        py::array_t<double> values = new_result({length, groups(), run_.channels()});
        run_.write_outputs(times.mutable_data(), values.mutable_data());
        freeze(times);
        freeze(values);
        return py::make_tuple(times, values);
    }

    void restore(const Problem& problem, const Standing& progress, double time, bool is_untouched,
                 const Array& times, const Array& values,
                 const std::vector<std::tuple<py::object, py::object, std::size_t, Standing>>& periods)
    {
        const Change change(*this);
        run_.restore(problem, progress, time, is_untouched, data_of(times, {-1}, "the saved times"),
                     data_of(values, {times.size(), run_.channels(), groups()}, "the saved values"),
                     times.size());
        for (const auto& [base, parameters, end, reached] : periods) {
            periods_.push_back({base, parameters, end, settled_value(run_.model(), reached)});
        }
    }

private:
    /// Marks a change as under way while it lives. The GIL guards the mark.
    class Change {
    public:
        explicit Change(Stepping& stepping) : is_changing_(stepping.is_changing_)
        {
            if (std::exchange(is_changing_, true)) {
                throw InputError("this simulation is advancing, so until then another thread or a forcing "
                                 "function may read it, but not change or advance it; use a copy");
            }
        }
        ~Change() { is_changing_ = false; }
        Change(const Change&) = delete;
        Change& operator=(const Change&) = delete;

    private:
        bool& is_changing_;
    };

    [[nodiscard]] int groups() const { return run_.model().groups(); }

    [[nodiscard]] Standing progress_in(const Period& period) const
    {
        Standing then = progress();
        if (const int settled = run_.model().description().settled; settled >= 0) {
            std::fill_n(&then.parameters[static_cast<std::size_t>(settled) * groups()], groups(),
                        period.settled);
        }
        return then;
    }

    const std::vector<double>& no_rows()
    {
        no_rows_.resize(run_.progress().state.size(), not_given);
        return no_rows_;
    }

    RecordedSimulation run_;
    py::object scenario_;
    py::object base_; ///< The first scenario that had the present model and contacts.
    std::vector<Period> periods_;
    bool is_changing_ = false;

    std::size_t most_times_;
    py::object refuse_times_;
    double no_dose_;
    std::vector<double> people_, no_rows_; ///< Kept to save allocations.
};

Array span_of(const OutputTimes& self, double start, double end)
{
    Domain{start}.require("the end", end);
    std::vector<double> times;
    self.span(start, end, times);
    return Array(count(times), times.data());
}

} // namespace

void bind_simulation(py::module_& module)
{
    py::class_<OutputTimes>(module, "OutputTimes")
        .def(py::init<double, double, std::int64_t>(), "origin"_a, "step"_a, "most_steps"_a)
        .def(py::init([](const Array& listed) { return OutputTimes(to_vector(listed)); }), "listed"_a)
        .def("span", span_of, "start"_a, "end"_a);

    // The methods of every day have no named arguments, which would take time to sort out.
    py::class_<Stepping>(module, "Simulation")
        .def(py::init<const Problem&, py::object, const OutputTimes&, const ListedChannels&, std::size_t,
                      py::object, double>(),
             "problem"_a, "scenario"_a, "output_times"_a, "channels"_a, py::kw_only(), "most_times"_a,
             "refuse_times"_a, "no_dose"_a)
        .def_property_readonly("time", &Stepping::time)
        .def_property_readonly("is_untouched", &Stepping::is_untouched)
        .def_property_readonly("scenario", &Stepping::scenario)
        .def_property_readonly("progress", &Stepping::progress)
        .def_property_readonly("first_progress", &Stepping::first_progress)
        .def("branch", &Stepping::branch)
        .def("people", &Stepping::people)
        .def("advance", &Stepping::advance)
        .def("set_state", &Stepping::set_state)
        .def("set_plain_state", &Stepping::set_plain_state)
        .def("change", &Stepping::change)
        .def("periods", &Stepping::periods)
        .def("outputs", &Stepping::outputs)
        .def("restore", &Stepping::restore, "problem"_a, "progress"_a, "time"_a, "is_untouched"_a, "times"_a,
             "values"_a, "periods"_a);
}

} // namespace epiflux::bindings
