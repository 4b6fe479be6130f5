import epiflux as ef

given = ef.Immunity([0.95, 0.6, 0.2], [0.02, 0.01])  # protection, then rates a day
print(given(90))  # the mean protection 90 days after recovery, without reinfection

immunity = ef.Immunity.fit(ef.Waning.sigmoidal(180, width=50), stages=5)
print(immunity.protection, immunity.waning_rates, immunity.objective)
immunity.plot(file="waning.png")  # the curve against its approximation

import math

curves = {
    "infection": ef.Waning.exponential(120),
    "admission": lambda days: 0.6 + 0.35 * math.exp(-days / 300),
}
both = ef.Immunity.fit(curves, stages=4, monotone_penalty=1)
print(both.protection_against("admission"), both.distances, both(90, outcome="admission"))
