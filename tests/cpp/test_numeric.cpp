#include <epiflux/numeric/functions.hpp>
#include <epiflux/numeric/rough.hpp>
#include <epiflux/table.hpp>

#include <doctest/doctest.h>

#include <cmath>

using namespace epiflux::kernel;

TEST_CASE("the polynomial sine and cosine agree with the library's")
{
    double worst = 0;
    for (int index = -3000; index <= 3000; ++index) {
        const double turns = index / 1024.0;
        const long double angle = 2 * 3.14159265358979323846264L * turns;
        worst = std::max<double>(worst, std::abs(cos_turns(broadcast(turns))[0] - std::cos(angle)));
        worst = std::max<double>(worst, std::abs(sin_turns(broadcast(turns))[1] - std::sin(angle)));
    }
    CHECK(worst < 2e-15);
}

TEST_CASE("a rise is exact at its ends, and may be sharp or never come")
{
    const auto rise = [](double x, double low, double high) {
        return Rise<Pack>::between(broadcast(low), broadcast(high))(broadcast(x))[0];
    };
    CHECK(rise(2, 2, 6) == 0);
    CHECK(rise(6, 2, 6) == 1);
    CHECK(rise(3, 2, 6) == doctest::Approx((1 - std::sqrt(0.5)) / 2).epsilon(1e-14));
    CHECK(rise(0, 0, 0) == 1);
    CHECK(rise(5, 5, 5) == 1);
    CHECK(rise(4.999, 5, 5) == 0);
    CHECK(rise(1e300, epiflux::infinity, epiflux::infinity) == 0);
}

TEST_CASE("dual numbers follow the rules of calculus")
{
    const double at = 0.7;
    Dual x = constant<Dual>(at);
    x.slopes[2] = broadcast(1);
    const auto has_slope = [](const Dual& y, double expected) {
        return std::abs(y.slopes[2][0] - expected) < 1e-13 && y.slopes[0][0] == 0;
    };
    CHECK(has_slope(x * x / (1.0 + x), (at * at + 2 * at) / ((1 + at) * (1 + at))));
    CHECK(has_slope(2.0 / x - x / 4.0, -2 / (at * at) - 0.25));
    CHECK(has_slope(exp(-x) * log(x), std::exp(-at) * (1 / at - std::log(at))));
    CHECK(has_slope(pow(x, x), std::pow(at, at) * (std::log(at) + 1)));
    CHECK(has_slope(sqrt(x), 0.5 / std::sqrt(at)));
    CHECK(has_slope(cos_turns(x), -2 * pi * std::sin(2 * pi * at)));
    CHECK(has_slope(half_cosine(x), pi / 2 * std::sin(pi * at)));
    CHECK(has_slope(sqrt(Dual{}) + x, 1));
}

TEST_CASE("a table holds its ends, or repeats its first and last period")
{
    const epiflux::Table held({0, 2}, {1, 5}, true);
    CHECK(held.at(-1, 0) == 1);
    CHECK(held.at(0.5, 0) == 2);
    CHECK(held.at(9, 0) == 5);
    CHECK(epiflux::Table({0, 2}, {1, 5}, false).at(1.9, 0) == 1);

    const epiflux::Table repeating({0, 1, 4, 6}, {0, 3, 0, 8}, true, 4);
    CHECK(repeating.at(-3.5, 0) == 1.5);
    CHECK(repeating.at(13, 0) == 4);
    CHECK(repeating.piece_at(6.5).end == 8);
    CHECK_THROWS_AS(epiflux::Table({1, 1}, {0, 0}, true), epiflux::InputError);
}

TEST_CASE("rough arithmetic keeps its stated bounds")
{
    for (double number = 1e-280; number < 1e280; number *= 1.937) {
        const Pack pack = broadcast(number);
        CHECK(std::abs(rough_log2(pack)[0] - std::log2(number)) < 0.05);
        CHECK(rough_quotient(pack, pack)[0] == 1);
        CHECK(rough_quotient(broadcast(std::nextafter(number, 2 * number)), pack)[0] > 1);
        CHECK(rough_quotient(pack, broadcast(7))[0] / (number / 7) == doctest::Approx(1.0625).epsilon(0.031));
    }
    for (double error = 1.0 / 32; error < 32; error *= 1.01) {
        CHECK(std::abs(rough_power(broadcast(error), -0.2)[0] / std::pow(error, -0.2) - 1) < 0.02);
    }
    CHECK(rough_power(broadcast(1e300), -0.2)[0] < 0.1);
    CHECK(rough_power(broadcast(1e-12), -0.2)[0] > 100);
}
