#include "bindings.hpp"

#include <algorithm>

namespace epiflux::bindings {
namespace {

using namespace py::literals;

/// A progress, with the number of groups that gives its arrays their shape.
struct Standing : Progress {
    int groups;
};

Solver make_solver(const std::string& method, std::optional<double> rel_tol, std::optional<double> abs_tol,
                   std::optional<double> dt, std::optional<double> dt_min, std::optional<double> dt_max,
                   std::optional<std::int64_t> max_steps)
{
    const Solver defaults;
    const Solver solver{named<Method>("solver.method", method, {"cash_karp", "rk4", "euler"}),
                        rel_tol.value_or(defaults.rel_tol),
                        abs_tol,
                        dt,
                        dt_min.value_or(defaults.dt_min),
                        dt_max,
                        max_steps.value_or(defaults.max_steps)};
    solver.check();
    return solver;
}

Outputs make_outputs(const Array& times, const std::vector<std::pair<std::string, std::vector<int>>>& listed)
{
    std::vector<Channel> channels;
    channels.reserve(listed.size());
    for (const auto& [kind, terms] : listed) {
        channels.push_back({named<Channel::Kind>("channel", kind, {"state", "flow", "integral"}), terms});
    }
    return {to_vector(times), std::move(channels)};
}

Variation make_variation(const Array& inputs, const Array& columns, const Array& weights)
{
    const double* input = data_of(inputs, {-1}, "inputs");
    const double* column = data_of(columns, {inputs.size()}, "columns");
    const double* weight = data_of(weights, {inputs.size()}, "weights");
    Variation variation;
    for (py::ssize_t index = 0; index < inputs.size(); ++index) {
        variation.entries.push_back(
            {static_cast<int>(input[index]), static_cast<int>(column[index]), weight[index]});
    }
    return variation;
}

Problem make_problem(const std::shared_ptr<Model>& model, const std::shared_ptr<Contacts>& contacts,
                     const Solver& solver, double start, const Array& parameters, const Array& initial,
                     const Array& rows, const Array& total, std::optional<double> end)
{
    Scenario scenario(model, contacts);
    scenario.solver = solver;
    scenario.start = start;
    scenario.end = end.value_or(start);
    const auto fill = [&scenario](InputKind kind, const Array& values, const Shape& shape, const char* name) {
        std::copy_n(data_of(values, shape, name), values.size(),
                    scenario.input_data() + scenario.first_input(kind));
    };
    const int groups = model->groups();
    fill(InputKind::parameter, parameters, {count(model->description().parameters), groups}, "parameters");
    fill(InputKind::initial, initial, {count(model->description().compartments), groups}, "initial");
    fill(InputKind::initial_row, rows, {model->rows(), groups}, "initial_rows");
    fill(InputKind::total, total, {groups}, "total");
    return Problem(std::move(scenario), interrupt_poll());
}

std::pair<int, int> input_range(const Problem& self, const std::string& kind, int index)
{
    const InputRange range = self.scenario().input_range(
        named<InputKind>("input", kind, {"parameter", "initial", "initial_row", "total", "damping"}), index);
    return {range.first, range.count};
}

Problem varied(const Problem& self, const Variation& variation, const Array& values)
{
    Scenario scenario = self.scenario();
    variation.check(scenario, count(values));
    variation.apply(data_of(values, {-1}, "values"), scenario.input_data());
    return Problem(std::move(scenario), interrupt_poll());
}

/// A fresh array whose last two axes are (group, channel), and which is stored with the groups innermost.
py::array_t<double> new_result(Shape shape)
{
    constexpr py::ssize_t size = sizeof(double);
    const std::size_t last = shape.size() - 1;
    Shape strides(shape.size(), size);
    strides[last] = shape[last - 1] * size;
    py::ssize_t stride = strides[last] * shape[last];
    for (std::size_t axis = last - 1; axis-- > 0; stride *= shape[axis]) {
        strides[axis] = stride;
    }
    return {std::move(shape), std::move(strides)};
}

/// The read-only values (time, group, channel) that `fill` writes while other threads may run.
template <class Fill>
py::array_t<double> filled_result(const Outputs& outputs, int groups, const Fill& fill)
{
    py::array_t<double> values = new_result({count(outputs.times()), groups, count(outputs.channels())});
    double* data = values.mutable_data();
    {
        const ReleasedGil released;
        fill(data);
    }
    // NOLINTNEXTLINE(bugprone-signed-bitwise): NumPy's flags are an int
    py::detail::array_proxy(values.ptr())->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
    return values;
}

py::tuple run(const Problem& self, const Outputs& outputs)
{
    Standing progress{self.beginning(), self.model().groups()};
    py::array_t<double> values = filled_result(
        outputs, progress.groups, [&](double* data) { self.run(outputs, progress, data, interrupt_poll()); });
    return py::make_tuple(std::move(values), std::move(progress));
}

py::object revival(const Problem& self, const Standing& progress)
{
    if (!progress.trough) {
        return py::none();
    }
    const Trough& trough = *progress.trough;
    bool revives = false;
    {
        const ReleasedGil released;
        revives = self.revives_from(trough, interrupt_poll());
    }
    if (!revives) {
        return py::none();
    }
    return py::make_tuple(self.model().pools()[trough.pool].carriers, trough.group, trough.time,
                          trough.people);
}

Array step_times(const Problem& self, double end)
{
    std::vector<double> times;
    {
        const ReleasedGil released;
        times = self.step_times(end, interrupt_poll());
    }
    return Array(count(times), times.data());
}

py::tuple sensitivities(const Problem& self, const Outputs& outputs, const Variation& variation)
{
    const int groups = self.model().groups();
    py::array_t<double> values = new_result({count(outputs.times()), groups, count(outputs.channels())});
    py::array_t<double> derivatives =
        new_result({variation.columns(), count(outputs.times()), groups, count(outputs.channels())});
    {
        const ReleasedGil released;
        self.sensitivities(outputs, variation, values.mutable_data(), derivatives.mutable_data(),
                           interrupt_poll());
    }
    return py::make_tuple(values, derivatives);
}

Members members_of(const Variation& variation, const Array& values)
{
    const double* data = data_of(values, {-1, -1}, "the members' values");
    return {variation, data, static_cast<std::size_t>(values.shape(0)), static_cast<int>(values.shape(1))};
}

py::list to_list(const std::vector<MemberFailure>& failures)
{
    py::list list;
    for (const MemberFailure& failure : failures) {
        list.append(py::make_tuple(failure.member, failure.reason));
    }
    return list;
}

py::list check_some(const Problem& self, const Variation& variation, const Array& values)
{
    const Members members = members_of(variation, values);
    std::vector<MemberFailure> failures;
    {
        const ReleasedGil released;
        failures = check_members(self, members, interrupt_poll());
    }
    return to_list(failures);
}

py::tuple run_some(const Problem& self, const Outputs& outputs, const Variation& variation,
                   const Array& values, int threads, bool sum_groups, bool summarise, const py::object& out)
{
    const Members members = members_of(variation, values);
    const EnsembleOptions options{threads, sum_groups, summarise};
    const Shape shape{values.shape(0), static_cast<py::ssize_t>(options.times(outputs)),
                      count(outputs.channels()), options.groups(self.model())};
    if (!out.is_none() && !py::isinstance<Array>(out)) {
        throw InputError("out must be a C-contiguous array of floats");
    }
    Array results = out.is_none() ? Array(shape) : out.cast<Array>();
    data_of(results, shape, "out");
    double* data = results.mutable_data();
    EnsembleReport report;
    {
        const ReleasedGil released;
        report = run_members(self, outputs, members, options, data, interrupt_poll());
    }
    return py::make_tuple(results.attr("swapaxes")(2, 3), to_list(report.failures),
                          Array(values.shape(0), report.unused_doses.data()));
}

using StoredMeasure = std::tuple<int, double, double, double, double>;

/// The first entry numbers this layout, so that later releases can read what this one pickled.
py::tuple pickle(const Standing& self)
{
    std::vector<StoredMeasure> measures;
    measures.reserve(self.measures.size());
    for (const Measure& measure : self.measures) {
        measures.emplace_back(measure.threshold, measure.value, measure.start, measure.end,
                              measure.first_edge);
    }
    return py::make_tuple(1, self.groups, self.origin, self.time, self.step, self.has_begun, self.population,
                          self.parameters, self.state, self.integrals, self.unused_doses, measures,
                          self.current_measure, self.checks, self.steps, self.rejected_steps,
                          self.evaluations);
}

Standing unpickle(const py::tuple& stored)
{
    if (stored.size() != 17 || stored[0].cast<int>() != 1) {
        throw InputError("this simulation was saved by a later release of epiflux");
    }
    Standing self{};
    std::vector<StoredMeasure> measures;
    std::size_t next = 1;
    const auto read = [&](auto&... fields) {
        ((fields = stored[next++].cast<std::decay_t<decltype(fields)>>()), ...);
    };
    read(self.groups, self.origin, self.time, self.step, self.has_begun, self.population, self.parameters,
         self.state, self.integrals, self.unused_doses, measures, self.current_measure, self.checks,
         self.steps, self.rejected_steps, self.evaluations);
    for (const auto& [threshold, value, start, end, first_edge] : measures) {
        self.measures.push_back({threshold, value, start, end, first_edge});
    }
    return self;
}

auto grouped(std::vector<double> Progress::* field)
{
    return [field](const Standing& self) { return by_group(self.*field, self.groups); };
}

void bind_progress(py::module_& module)
{
    py::class_<Standing>(module, "Progress")
        .def_readonly("time", &Standing::time)
        .def_readonly("steps", &Standing::steps)
        .def_readonly("rejected_steps", &Standing::rejected_steps)
        .def_readonly("evaluations", &Standing::evaluations)
        .def_property_readonly("measures",
                               [](const Standing& self) {
                                   py::list measures;
                                   for (const Measure& measure : self.measures) {
                                       measures.append(
                                           py::make_tuple(measure.value, measure.start, measure.end));
                                   }
                                   return measures;
                               })
        .def_property_readonly("state", grouped(&Progress::state))
        .def_property_readonly("parameters", grouped(&Progress::parameters))
        .def_property_readonly("unused_doses", grouped(&Progress::unused_doses))
        .def(py::pickle(&pickle, &unpickle))
        // Left to themselves, the protocols 0 and 1 would build pybind11's base class, which ends the
        // process.
        .def("__reduce__", [](const Standing& self) {
            return py::make_tuple(py::module_::import("copyreg").attr("__newobj__"),
                                  py::make_tuple(py::type::of<Standing>()), pickle(self));
        });
}

/// Each change gives a new simulation, so that Python may still drop it when a later check or warning raises.
void bind_simulation(py::module_& module)
{
    py::class_<Simulation>(module, "Simulation")
        .def(py::init([](const Problem& problem, const Standing* progress) {
                 return Simulation(problem, progress == nullptr ? problem.beginning() : *progress);
             }),
             "problem"_a, "progress"_a = py::none())
        .def_property_readonly(
            "progress",
            [](const Simulation& self) { return Standing{self.progress(), self.model().groups()}; })
        .def(
            "advanced",
            [](Simulation self, const Outputs& outputs) {
                py::array_t<double> values = filled_result(outputs, self.model().groups(), [&](double* data) {
                    self.advance(outputs, data, interrupt_poll());
                });
                return py::make_tuple(std::move(values), std::move(self));
            },
            "outputs"_a)
        .def(
            "with_state",
            [](Simulation self, const Array& compartments, const Array& rows) {
                self.set_state(to_vector(compartments), to_vector(rows));
                return self;
            },
            "compartments"_a, "rows"_a);
}

} // namespace

void bind_runs(py::module_& module)
{
    py::class_<Solver>(module, "Solver")
        .def(py::init(&make_solver), "method"_a = "cash_karp", "rel_tol"_a = py::none(),
             "abs_tol"_a = py::none(), "dt"_a = py::none(), "dt_min"_a = py::none(), "dt_max"_a = py::none(),
             "max_steps"_a = py::none());
    py::class_<Outputs>(module, "Outputs").def(py::init(&make_outputs), "times"_a, "channels"_a);
    py::class_<Variation>(module, "Variation")
        .def(py::init(&make_variation), "inputs"_a, "columns"_a, "weights"_a);
    bind_progress(module);
    py::class_<Problem>(module, "Problem")
        .def(py::init(&make_problem), "model"_a, "contacts"_a, "solver"_a, "start"_a, "parameters"_a,
             "initial"_a, "initial_rows"_a, "total"_a, "end"_a = py::none())
        .def("check_rates", &Problem::check_rates)
        .def_property_readonly("inputs",
                               [](const Problem& self) {
                                   return Array(count(self.scenario().inputs()),
                                                self.scenario().inputs().data());
                               })
        .def("input_range", input_range, "kind"_a, "index"_a = 0)
        .def("varied", varied, "variation"_a, "values"_a)
        .def("initial_state",
             [](const Problem& self) { return by_group(self.beginning().state, self.model().groups()); })
        .def("run", run, "outputs"_a)
        .def("revival", revival, "progress"_a)
        .def("step_times", step_times, "end"_a)
        .def(
            "evaluator",
            [](const Problem& self, const Standing* progress) {
                return std::make_unique<Evaluator>(self, progress == nullptr ? self.beginning() : *progress,
                                                   interrupt_poll());
            },
            "progress"_a = py::none())
        .def("check_members", check_some, "variation"_a, "values"_a)
        .def("run_members", run_some, "outputs"_a, "variation"_a, "values"_a, py::kw_only(), "threads"_a,
             "sum_groups"_a = false, "summarise"_a = false, "out"_a = py::none())
        .def("sensitivities", sensitivities, "outputs"_a, "variation"_a);
    bind_simulation(module);
}

} // namespace epiflux::bindings
