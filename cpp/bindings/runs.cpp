#include "bindings.hpp"
#include "plain.hpp"

#include <algorithm>

namespace epiflux::bindings {
namespace {

using namespace py::literals;

Solver make_solver(const std::string& method, std::optional<double> rel_tol, std::optional<double> abs_tol,
                   std::optional<double> dt, std::optional<double> dt_min, std::optional<double> dt_max,
                   std::optional<std::int64_t> max_steps)
{
    const Naming<Method> methods{
        {"cash_karp", Method::cash_karp}, {"rk4", Method::rk4}, {"euler", Method::euler}};
    const Solver defaults;
    const Solver solver{named("solver.method", method, methods),
                        rel_tol.value_or(defaults.rel_tol),
                        abs_tol,
                        dt,
                        dt_min.value_or(defaults.dt_min),
                        dt_max,
                        max_steps.value_or(defaults.max_steps)};
    solver.check();
    return solver;
}

Outputs make_outputs(const Array& times, const ListedChannels& channels)
{
    return {to_vector(times), to_channels(channels)};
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
    const Naming<InputKind> kinds{{"parameter", InputKind::parameter},
                                  {"initial", InputKind::initial},
                                  {"initial_row", InputKind::initial_row},
                                  {"total", InputKind::total},
                                  {"damping", InputKind::damping}};
    const InputRange range = self.scenario().input_range(named("input", kind, kinds), index);
    return {range.first, range.count};
}

Problem changed(const Problem& self, const py::dict& parameters, const py::dict& positions,
                py::handle contacts)
{
    const int groups = self.model().groups();
    const int known = count(self.model().description().parameters);
    std::vector<double> values(self.beginning().parameters.size(), not_given);
    for (const auto [name, value] : parameters) {
        const int parameter = position_in(positions, name, known);
        if (parameter >= 0 &&
            read_plain(value, groups, &values[static_cast<std::size_t>(parameter) * groups]) == Plain::no) {
            throw InputError(std::string(py::str(name)) + " must be one number, or one for each group");
        }
    }
    if (contacts.is_none()) {
        return self.with_parameters(values);
    }
    Scenario scenario = self.scenario();
    std::copy(values.begin(), values.end(), scenario.input_data());
    scenario.set_contacts(contacts.cast<std::shared_ptr<Contacts>>());
    return Problem(std::move(scenario), interrupt_poll());
}

Problem varied(const Problem& self, const Variation& variation, const Array& values)
{
    Scenario scenario = self.scenario();
    variation.check(scenario, count(values));
    variation.apply(data_of(values, {-1}, "values"), scenario.input_data());
    return Problem(std::move(scenario), interrupt_poll());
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
    freeze(values);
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

/// The first entry of a pickled progress numbers its layout, so that later releases can read it.
constexpr int pickle_layout = 1;
constexpr std::size_t pickled_entries = 17;

py::tuple pickle(const Standing& self)
{
    std::vector<StoredMeasure> measures;
    measures.reserve(self.measures.size());
    for (const Measure& measure : self.measures) {
        measures.emplace_back(measure.threshold, measure.value, measure.start, measure.end,
                              measure.first_edge);
    }
    return py::make_tuple(pickle_layout, self.groups, self.origin, self.time, self.step, self.has_begun,
                          self.population, self.parameters, self.state, self.integrals, self.unused_doses,
                          measures, self.current_measure, self.checks, self.steps, self.rejected_steps,
                          self.evaluations);
}

Standing unpickle(const py::tuple& stored)
{
    if (stored.size() != pickled_entries || stored[0].cast<int>() != pickle_layout) {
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

} // namespace

std::vector<Channel> to_channels(const ListedChannels& listed)
{
    const Naming<Channel::Kind> kinds{{"state", Channel::Kind::state},
                                      {"flow", Channel::Kind::flow},
                                      {"integral", Channel::Kind::integral}};
    std::vector<Channel> channels;
    channels.reserve(listed.size());
    for (const auto& [kind, terms] : listed) {
        channels.push_back({named("channel", kind, kinds), terms});
    }
    return channels;
}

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
        .def("changed", changed)
        .def("varied", varied, "variation"_a, "values"_a)
        .def("initial_state",
             [](const Problem& self) { return by_group(self.beginning().state, self.model().groups()); })
        .def("parameters",
             [](const Problem& self) { return by_group(self.beginning().parameters, self.model().groups()); })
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
}

} // namespace epiflux::bindings
