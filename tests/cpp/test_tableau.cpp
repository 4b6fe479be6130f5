#include <epiflux/solver/tableau.hpp>

#include <doctest/doctest.h>

#include <cmath>
#include <vector>

namespace {

using epiflux::Tableau;
using Vector = std::vector<double>;

Vector operator*(Vector a, const Vector& b)
{
    for (std::size_t index = 0; index < a.size(); ++index) {
        a[index] *= b[index];
    }
    return a;
}

/// A rooted tree: its order, its density and its elementary weight at each stage, the end of the step
/// included.
struct Tree {
    int order;
    double density;
    Vector weights;
};

std::vector<Tree> trees_of(const Tableau& rule)
{
    const auto a = [&rule](const Vector& vector) {
        Vector product(7);
        for (int stage = 0; stage < 7; ++stage) {
            for (int earlier = 0; earlier < 6; ++earlier) {
                product[stage] += (stage < 6 ? rule.a[stage] : rule.b)[earlier] * vector[earlier];
            }
        }
        return product;
    };
    const Vector one(7, 1);
    const Vector c = a(one);
    return {{1, 1, one},           {2, 2, c},
            {3, 3, c * c},         {3, 6, a(c)},
            {4, 4, c * c * c},     {4, 8, c * a(c)},
            {4, 12, a(c * c)},     {4, 24, a(a(c))},
            {5, 5, c * c * c * c}, {5, 10, c * c * a(c)},
            {5, 15, c * a(c * c)}, {5, 30, c * a(a(c))},
            {5, 20, a(c) * a(c)},  {5, 20, a(c * c * c)},
            {5, 40, a(c * a(c))},  {5, 60, a(a(c * c))},
            {5, 120, a(a(a(c)))}};
}

/// The highest order, up to 5, to which weights reach the fraction `s` of a step.
int order_of(const Tableau& rule, const Vector& weights, double s = 1)
{
    for (const Tree& tree : trees_of(rule)) {
        double sum = 0;
        for (std::size_t stage = 0; stage < weights.size(); ++stage) {
            sum += weights[stage] * tree.weights[stage];
        }
        if (std::abs(sum - std::pow(s, tree.order) / tree.density) > 1e-14) {
            return tree.order - 1;
        }
    }
    return 5;
}

int order_of(const Tableau& rule)
{
    return order_of(rule, {rule.b.begin(), rule.b.end()});
}

} // namespace

TEST_CASE("each tableau meets the conditions of its order")
{
    CHECK(order_of(epiflux::cash_karp) == 5);
    CHECK(order_of(epiflux::rk4) == 4);
    CHECK(order_of(epiflux::euler) == 1);
    for (const Tableau* rule : {&epiflux::cash_karp, &epiflux::rk4, &epiflux::euler}) {
        const Vector row_sums = trees_of(*rule)[1].weights;
        for (int stage = 0; stage < rule->stages; ++stage) {
            CHECK(std::abs(rule->c[stage] - row_sums[stage]) < 1e-15);
        }
    }
}

TEST_CASE("the embedded method and the interpolant have order four")
{
    const Tableau& rule = epiflux::cash_karp;
    Vector embedded(6);
    for (int stage = 0; stage < 6; ++stage) {
        embedded[stage] = rule.b[stage] - rule.e[stage];
    }
    CHECK(order_of(rule, embedded) == 4);

    for (const double s : {0.1, 0.5, 0.8}) {
        Vector weights(7);
        for (int stage = 0; stage < 7; ++stage) {
            weights[stage] = (stage < 6 ? s * s * (3 - 2 * s) * rule.b[stage] : 0) +
                             std::pow(s * (1 - s), 2) * (stage < 6 ? rule.d[stage] : rule.d_at_end);
        }
        weights[0] += s * (1 - s) * (1 - s);
        weights[6] -= s * s * (1 - s);
        CHECK(order_of(rule, weights, s) == 4);
    }
}
