// Equations are written once, as flows, generic over what lies across the lanes of a number: groups for a
// run, members for an ensemble, derivatives for gradients and reproduction numbers.
//
//     template <class Lanes>
//     struct Decay : epiflux::kernel::Equations<Lanes> {
//         using epiflux::kernel::Equations<Lanes>::Equations;
//
//         template <class Flows>
//         void evaluate(const Flows& flows)
//         {
//             for (int block = 0; block < this->frame.blocks(); ++block) {
//                 flows.open(block).flow(0, 1, this->frame.parameter(block, 0));
//             }
//         }
//     };
//
//     auto model = epiflux::kernel::make_model<Decay>(description);
#pragma once

#include <epiflux/kernel/backend.hpp>
#include <epiflux/kernel/flows.hpp>
#include <epiflux/kernel/frame.hpp>

#include <memory>
#include <utility>

EPIFLUX_BEGIN_KERNEL

/// The base of a model's equations, which add `evaluate` and may hide the other members with their own.
template <class Lanes>
struct Equations {
    using Number = typename Lanes::Number;

    /// The number of rows, where it is known at compile time. Stating it makes small models faster.
    static constexpr int rows = 0;

    Equations(const Model& /*model*/, const Frame<Lanes>& frame)
        : frame(frame), shed(frame.blocks()), met(frame.blocks())
    {}

    /// How many kinks `evaluate` reports.
    [[nodiscard]] Index kinks() const { return 0; }

    /// Works out what depends on the parameters alone.
    void prepare() {}

    /// Works out what stays the same from a breakpoint, which lies just before `time`, to the next.
    void begin_stretch(Pack /*time*/) {}

    /// Sets `met` to the contact matrix times `shed`.
    EPIFLUX_INLINE void mix() { mix(frame.blocks()); }
    EPIFLUX_INLINE void mix(Index blocks) { frame.contact(shed.data(), met.data(), blocks); }

    const Frame<Lanes>& frame;
    Buffer<Number> shed, met;
};

/// Equations as the engine calls them. States are stored [block][row], and the kinks follow the derivative.
template <class Lanes>
class alignas(64) Kernel {
public:
    using Number = typename Lanes::Number;

    // Spelled out, because members that the compiler supplies are not compiled for the target.
    Kernel() {}
    virtual ~Kernel() {}
    [[nodiscard]] virtual Index kinks() const = 0;
    virtual void prepare() = 0;
    virtual void begin_stretch(const Pack& time) = 0;
    virtual void evaluate(const Number* state, Number* change) = 0;
    /// The same, and it adds the people a day of some flows to the ledger.
    virtual void record(const Number* state, Number* change, const Ledger<Number>& ledger) = 0;
    /// As `record` but slower, and it follows the ledger's options. Not for members side by side.
    virtual void inspect(const Number* state, Number* change, const Ledger<Number>& ledger) = 0;
};

/// Outside `KernelOf`, so that it is compiled once for any number of blocks.
template <class ModelEquations, class Number>
__attribute__((noinline)) void inspect_with(ModelEquations& equations, const Number* state, Number* change,
                                            const Ledger<Number>& ledger)
{
    equations.evaluate(Flows<Number, ModelEquations::rows, Noting::as_asked>(
        state, change, equations.frame.rows(), equations.frame.blocks(), &ledger));
}

/// `Blocks` is 1 where there is known to be one, else 0.
template <class Lanes, class ModelEquations, int Blocks = 0>
class KernelOf final : public Kernel<Lanes> {
public:
    using Number = typename Lanes::Number;

    KernelOf(const Model& model, const Frame<Lanes>& frame) : equations_(model, frame)
    {
        if (ModelEquations::rows != 0 && ModelEquations::rows != model.rows()) {
            throw InputError("the equations state " + show(ModelEquations::rows) +
                             " rows; the description has " + show(model.rows()));
        }
    }

    [[nodiscard]] Index kinks() const override { return equations_.kinks(); }
    void prepare() override { equations_.prepare(); }
    void begin_stretch(const Pack& time) override { equations_.begin_stretch(time); }

    void evaluate(const Number* state, Number* change) override
    {
        equations_.evaluate(flows<Noting::nothing>(state, change, nullptr));
    }

    void record(const Number* state, Number* change, const Ledger<Number>& ledger) override
    {
        if constexpr (Lanes::parts > 1) {
            // Beside the work on dual numbers, the options cost too little to compile the equations again.
            inspect(state, change, ledger);
        } else {
            // An ensemble mostly keeps a flow or two, and a single run all.
            constexpr Noting notes = Lanes::across_members ? Noting::few_amounts : Noting::most_amounts;
            equations_.evaluate(flows<notes>(state, change, &ledger));
        }
    }

    void inspect([[maybe_unused]] const Number* state, [[maybe_unused]] Number* change,
                 [[maybe_unused]] const Ledger<Number>& ledger) override
    {
        if constexpr (!Lanes::across_members) {
            inspect_with(equations_, state, change, ledger);
        }
    }

private:
    template <Noting Notes>
    EPIFLUX_INLINE Flows<Number, ModelEquations::rows, Notes, Blocks>
    flows(const Number* state, Number* change, const Ledger<Number>* ledger) const
    {
        return {state, change, equations_.frame.rows(), equations_.frame.blocks(), ledger};
    }

    ModelEquations equations_;
};

/// Runs any model whose kernels it is given.
class Engine : public Backend {
public:
    [[nodiscard]] Outline outline(const Model& model) const override;
    [[nodiscard]] std::unique_ptr<Batch> batch(Layout layout, const Scenario& scenario,
                                               const std::vector<Channel>& channels) const override;
    [[nodiscard]] std::unique_ptr<Probe> probe(const Scenario& scenario,
                                               const Progress& progress) const override;

    template <class Lanes>
    using Made = std::unique_ptr<Kernel<Lanes>>;
    [[nodiscard]] virtual Made<GroupLanes> make(const Model& model, const Frame<GroupLanes>& frame) const = 0;
    [[nodiscard]] virtual Made<MemberLanes> make(const Model& model,
                                                 const Frame<MemberLanes>& frame) const = 0;
    [[nodiscard]] virtual Made<DualLanes> make(const Model& model, const Frame<DualLanes>& frame) const = 0;
};

template <template <class> class ModelEquations>
class EngineOf final : public Engine {
public:
    static const Backend& instance()
    {
        static const EngineOf engine;
        return engine;
    }

    [[nodiscard]] Made<GroupLanes> make(const Model& model, const Frame<GroupLanes>& frame) const override
    {
        if (frame.blocks() == 1) {
            return std::make_unique<KernelOf<GroupLanes, ModelEquations<GroupLanes>, 1>>(model, frame);
        }
        return made(model, frame);
    }

    [[nodiscard]] Made<MemberLanes> make(const Model& model, const Frame<MemberLanes>& frame) const override
    {
        return made(model, frame);
    }

    [[nodiscard]] Made<DualLanes> make(const Model& model, const Frame<DualLanes>& frame) const override
    {
        return made(model, frame);
    }

private:
    template <class Lanes>
    static Made<Lanes> made(const Model& model, const Frame<Lanes>& frame)
    {
        return std::make_unique<KernelOf<Lanes, ModelEquations<Lanes>>>(model, frame);
    }
};

template <template <class> class ModelEquations>
class ModelOf final : public Model {
public:
    explicit ModelOf(Description description) : Model(std::move(description))
    {
        discover_flows(EngineOf<ModelEquations>::instance());
    }

    [[nodiscard]] const Backend& backend(InstructionSet /*set*/) const override
    {
        return EngineOf<ModelEquations>::instance();
    }
};

/// A model of the user's own, for the instruction set that its file is compiled for.
template <template <class> class ModelEquations>
std::shared_ptr<const Model> make_model(Description description)
{
    return std::make_shared<ModelOf<ModelEquations>>(std::move(description));
}

EPIFLUX_END_KERNEL
