// An explicit Runge-Kutta method takes the slopes k[i] = f(t + c[i] h, y + h sum a[i][j] k[j]) and steps to
// y1 = y + h sum b[i] k[i], with the error estimate h sum e[i] k[i].
//
// Between steps the solution is the cubic that meets y and f at both ends, plus the quartic
// s^2 (1 - s)^2 h (sum d[i] k[i] + d_at_end f(t + h, y1)) at the fraction s of the step.
// Euler's method alone goes straight.
#pragma once

#include <epiflux/solver/solver.hpp>

#include <array>

namespace epiflux {

struct Tableau {
    static constexpr int most_stages = 6;
    using Weights = std::array<double, most_stages>;

    int stages;
    int error_order; ///< The error estimate shrinks like this power of the step; 0 if there is none.
    Weights c;
    std::array<Weights, most_stages> a;
    Weights b, e, d;
    double d_at_end;
};

/// Cash and Karp (1990), ACM TOMS 16, 201. The weights d make the interpolant fourth order.
inline constexpr Tableau cash_karp{
    6,
    5,
    {0, 1. / 5, 3. / 10, 3. / 5, 1, 7. / 8},
    {{{},
      {1. / 5},
      {3. / 40, 9. / 40},
      {3. / 10, -9. / 10, 6. / 5},
      {-11. / 54, 5. / 2, -70. / 27, 35. / 27},
      {1631. / 55296, 175. / 512, 575. / 13824, 44275. / 110592, 253. / 4096}}},
    {37. / 378, 0, 250. / 621, 125. / 594, 0, 512. / 1771},
    {37. / 378 - 2825. / 27648, 0, 250. / 621 - 18575. / 48384, 125. / 594 - 13525. / 55296, -277. / 14336,
     512. / 1771 - 1. / 4},
    {-1543. / 1536, 0, 6175. / 2688, -425. / 1024, 877. / 7168, -7. / 2},
    5. / 2};

inline constexpr Tableau rk4{
    4, 0, {0, 0.5, 0.5, 1}, {{{}, {0.5}, {0, 0.5}, {0, 0, 1}}}, {1. / 6, 1. / 3, 1. / 3, 1. / 6}, {}, {}, 0};

inline constexpr Tableau euler{1, 0, {0}, {}, {1}, {}, {}, 0};

/// The stage that is taken at t + h, or else the last.
constexpr int stage_at_end(const Tableau& tableau)
{
    int stage = 0;
    while (stage + 1 < tableau.stages && tableau.c[stage] != 1) {
        ++stage;
    }
    return stage;
}

} // namespace epiflux
