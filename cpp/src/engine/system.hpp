#pragma once

#include "contacts/cursor.hpp"

#include <epiflux/equations.hpp>

#include <algorithm>
#include <memory>
#include <vector>

EPIFLUX_BEGIN_KERNEL

/// A model's equations together with each member's parameters, contacts and tables.
template <class Lanes>
class alignas(64) System {
public:
    using Number = typename Lanes::Number;

    System(const Engine& engine, const Scenario& scenario)
        : frame_(scenario.model()), scenario_(scenario), model_(scenario.model()),
          kernel_(engine.make(model_, frame_)), first_damping_(scenario.first_input(InputKind::damping)),
          amounts_(frame_.blocks(), model_.continuous_flows())
    {
        const double ramp = scenario.contacts().ramp();
        frame_.ramp_rate_ = ramp > 1e-100 ? 1 / ramp : 0;
        seats_.reserve(Lanes::members);
        for (int member = 0; member < Lanes::members; ++member) {
            seats_.push_back({ContactCursor<double>(scenario.contacts(), Lanes::parts > 1)});
        }
    }

    [[nodiscard]] const Frame<Lanes>& frame() const { return frame_; }
    [[nodiscard]] Index state_size() const { return frame_.blocks() * frame_.rows(); }
    /// That of the derivative with the kinks.
    [[nodiscard]] Index size() const { return state_size() + kernel_->kinks(); }

    /// Takes a member's values. Call `prepare` once all are there.
    void load(int member, const double* inputs, const Progress& progress,
              const std::vector<Direction>& directions)
    {
        Seat& seat = seats_[member];
        seat.parameters = progress.parameters.data();
        seat.contacts.restart(inputs + first_damping_, progress.measures);
        load_parameters(member, 0, seat.parameters);
        seat.slopes.clear();
        seat.slopes.reserve(directions.size());
        for (int index = 0; index < count(directions); ++index) {
            load_parameters(member, 1 + index, directions[index].parameters.data());
            load_contact_slopes(seat, 1 + index, inputs, directions[index].inputs);
        }
    }

    void prepare() { kernel_->prepare(); }
    void hold(bool is_holding) { frame_.is_holding_ = is_holding; }

    void add_measure(int member, const Measure& measure)
    {
        seats_[member].contacts.add(measure);
        for (ContactSlopes& slopes : seats_[member].slopes) {
            slopes.contacts.add(measure);
        }
    }

    [[nodiscard]] double contact_breakpoint(int member) const
    {
        return seats_[member].contacts.next_breakpoint();
    }

    [[nodiscard]] bool is_in_ramp(int member) const { return seats_[member].terms > 1; }

    void move_contacts(int member, double time)
    {
        Seat& seat = seats_[member];
        seat.contacts.move_to(time);
        const int terms = seat.contacts.terms();
        for (int term = 0; term < terms; ++term) {
            load_matrix(member, term, 0, seat.contacts.term(term), 1);
        }
        // A neighbour's ramp makes this lane's further terms count.
        for (int term = terms; Lanes::across_members && term < seat.terms; ++term) {
            const double zero = 0;
            load_matrix(member, term, 0, &zero, 0);
        }
        for (ContactSlopes& slopes : seat.slopes) {
            slopes.contacts.move_to(time);
            for (int term = 0; term < terms; ++term) {
                load_matrix(member, term, slopes.part, &slopes.contacts.term(term)->slope,
                            sizeof(Tangent) / sizeof(double));
            }
        }
        seat.terms = terms;
        if (terms > 1) {
            Lanes::set(frame_.ramp_start_, member, seat.contacts.ramp_start());
        }
        frame_.terms_ = 1;
        for (const Seat& other : seats_) {
            frame_.terms_ = std::max(frame_.terms_, other.terms);
        }
    }

    /// Enters the stretch of the model and its tables that follows a time, and gives its end.
    /// Call `begin_stretch` once all members have moved.
    double move_model(int member, double time)
    {
        const double now = just_after(time);
        Lanes::set(stretch_time_, member, now);
        double end = model_.next_breakpoint(now, parameters(member));
        const std::vector<Table>& tables = model_.description().tables;
        for (int index = 0; index < count(tables); ++index) {
            const Table::Piece piece = tables[index].piece_at(now);
            end = std::min(end, piece.end);
            load_line(member, index, tables[index], piece);
        }
        return std::max(end, just_after(now));
    }

    void begin_stretch() { kernel_->begin_stretch(stretch_time_); }

    [[nodiscard]] Values<double> parameters(int member) const
    {
        return {seats_[member].parameters, frame_.groups()};
    }

    EPIFLUX_INLINE void evaluate(Pack time, const Number* state, Number* change)
    {
        frame_.time_ = time;
        kernel_->evaluate(state, change);
    }

    /// Evaluates, and gives the flows as [block][flow].
    Number* record(Pack time, const Number* state, Number* change, bool per_capita = false)
    {
        frame_.time_ = time;
        kernel_->record(state, change, {amounts_.data(), model_.continuous_flows(), per_capita});
        return amounts_.data();
    }

private:
    struct ContactSlopes {
        int part;
        std::vector<Tangent> inputs;
        ContactCursor<Tangent> contacts;
    };

    struct Seat {
        ContactCursor<double> contacts;
        std::vector<ContactSlopes> slopes{};
        const double* parameters = nullptr;
        int terms = 1;
    };

    void load_parameters(int member, int part, const double* values)
    {
        Lanes::load_all(frame_.parameters_.data(), frame_.parameter_count_, member, part, values,
                        frame_.groups());
    }

    void load_contact_slopes(Seat& seat, int part, const double* inputs, const std::vector<double>& seeds)
    {
        if (std::count(seeds.begin() + first_damping_, seeds.end(), 0.0) == count(seeds) - first_damping_) {
            return;
        }
        ContactSlopes& slopes = seat.slopes.emplace_back(
            ContactSlopes{part, {}, ContactCursor<Tangent>(scenario_.contacts(), true)});
        for (int input = first_damping_; input < count(seeds); ++input) {
            slopes.inputs.emplace_back(inputs[input], seeds[input]);
        }
        slopes.contacts.restart(slopes.inputs.data(), {});
        frame_.has_contact_slopes_ = true;
    }

    void load_matrix(int member, int term, int part, const double* entries, Index stride)
    {
        const int groups = frame_.groups();
        Number* numbers = &frame_.matrices_[term * frame_.blocks() * groups];
        for (Index block = 0; block < frame_.blocks(); ++block) {
            for (Index column = 0; column < groups; ++column) {
                Lanes::load(part_of(*numbers++, part), block, member, entries + column * stride, groups,
                            groups * stride);
            }
        }
    }

    void load_line(int member, int index, const Table& table, const Table::Piece& piece)
    {
        for (Index block = 0; block < frame_.blocks(); ++block) {
            auto& line = frame_.lines_[index * frame_.blocks() + block];
            Lanes::set(line.start, member, piece.start);
            for (int lane = 0; lane < Lanes::groups_per_block; ++lane) {
                const int group = static_cast<int>(Lanes::group_at(block, lane, frame_.groups()));
                line.value[member + lane] = table.start_value(piece, group);
                line.slope[member + lane] = table.slope(piece, group);
            }
        }
    }

    Frame<Lanes> frame_;
    Pack stretch_time_{};
    const Scenario& scenario_;
    const Model& model_;
    std::unique_ptr<Kernel<Lanes>> kernel_;
    int first_damping_;
    Buffer<Number> amounts_;
    std::vector<Seat> seats_;
};

EPIFLUX_END_KERNEL
