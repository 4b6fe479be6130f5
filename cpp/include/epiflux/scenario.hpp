#pragma once

#include <epiflux/contacts/contacts.hpp>
#include <epiflux/model.hpp>
#include <epiflux/solver/solver.hpp>

#include <memory>
#include <string>
#include <vector>

namespace epiflux {

enum class InputKind { parameter, initial, initial_row, total, damping };

struct InputRange {
    int first, count;
};

/// A model with its values, set by name. Each setter takes one number, or one for each group.
class Scenario {
public:
    Scenario(std::shared_ptr<const Model> model, std::shared_ptr<const Contacts> contacts);
    Scenario(std::shared_ptr<const Model> model, Contacts contacts);

    Scenario& set_parameter(const std::string& name, const std::vector<double>& values);
    Scenario& set_initial(const std::string& compartment, const std::vector<double>& values);
    /// The first compartment takes what the others leave of the total.
    Scenario& set_total(const std::vector<double>& values);
    Scenario& set_contacts(Contacts contacts);
    Scenario& set_contacts(std::shared_ptr<const Contacts> contacts);

    [[nodiscard]] const Model& model() const { return *model_; }
    [[nodiscard]] const Contacts& contacts() const { return *contacts_; }

    /// Whether both hold the very same model and contacts, and the same values of the dampings.
    [[nodiscard]] bool shares_model_and_contacts(const Scenario& other) const;

    /// Every value that members or derivatives may vary, in one array.
    [[nodiscard]] const std::vector<double>& inputs() const { return inputs_; }
    [[nodiscard]] double* input_data() { return inputs_.data(); }
    [[nodiscard]] int first_input(InputKind kind) const;
    [[nodiscard]] InputRange input_range(InputKind kind, int index = 0) const;

    double start = 0;
    /// How far ahead `Problem::check_rates` and the check of members look. It does not limit a run.
    double end = -infinity;
    Solver solver;

private:
    Scenario& set(InputRange range, const std::string& name, const std::vector<double>& values);
    void take_dampings();

    std::shared_ptr<const Model> model_;
    std::shared_ptr<const Contacts> contacts_;
    std::vector<double> inputs_;
};

/// How columns of numbers stand for inputs: input `input` is `weight` times the value in `column`.
struct Variation {
    struct Entry {
        int input, column;
        double weight = 1;
    };
    std::vector<Entry> entries;

    [[nodiscard]] int columns() const;
    void check(const Scenario& scenario, int available_columns) const;
    void apply(const double* values, double* inputs) const;
};

} // namespace epiflux
