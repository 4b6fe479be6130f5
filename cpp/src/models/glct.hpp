#pragma once

#include "models/course.hpp"

#include <epiflux/models/built_in.hpp>

namespace epiflux {

class Glct final : public CompiledModel<Glct> {
public:
    enum Compartment : int {
        susceptible,
        exposed,
        no_symptoms,
        symptoms,
        severe,
        critical,
        recovered,
        dead,
        compartment_count
    };

    /// The parameter that stretches the stay in a compartment.
    static constexpr int time_scale(int compartment)
    {
        return course::basic_parameter_count + compartment - exposed;
    }

    static constexpr int parameter_count = course::basic_parameter_count + recovered - exposed;

    /// A flow between rows. Only those that some group's law has are kept, so a chain costs its length.
    struct Link {
        int source, target;
        std::vector<double> rates; ///< By group, before the time scale and the chance of the target's branch.
    };

    /// A description and the links, those out of the susceptible first.
    struct Layout {
        Description description;
        std::vector<Link> links;
    };

    explicit Glct(Layout layout);

    [[nodiscard]] const std::vector<Link>& links() const { return links_; }

    /// The ends of the links that do not leave the susceptible.
    [[nodiscard]] const std::vector<RowFlow>& course() const { return course_; }

private:
    std::vector<Link> links_;
    std::vector<RowFlow> course_;
};

} // namespace epiflux
