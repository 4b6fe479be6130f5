#pragma once

#include "models/course.hpp"

namespace epiflux {

class Secir final : public CompiledModel<Secir> {
public:
    static constexpr int recovered = course::row_count, dead = recovered + 1;

    explicit Secir(std::vector<std::string> groups);

    void check(Values<double> parameters) const override { course::check(*this, parameters); }
};

} // namespace epiflux
