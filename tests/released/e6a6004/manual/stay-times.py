import epiflux as ef

exponential = ef.PhaseType.exponential(5.5)
erlang = ef.PhaseType.erlang(4, mean=5.5)  # equal phases in a row
unequal = ef.PhaseType.hypoexponential(rates=[1, 0.5, 0.4])
coxian = ef.PhaseType.coxian(rates=[1, 0.2], continuation=[0.9])  # a tenth leave after the first phase
general = ef.PhaseType([0.7, 0.3], [[-1, 0.5], [0.1, -0.3]])

print(erlang.mean, erlang.variance, erlang.sd, erlang.pdf(3), erlang.cdf([3, 7, 14]))

from scipy import stats

from_moments = ef.PhaseType.fit("lognormal", mean=5.8, sd=3.1)  # or "gamma", the default, or "weibull"
from_scipy = ef.PhaseType.fit(stats.weibull_min(2.2, scale=5.4))
from_durations = ef.PhaseType.fit([3, 5, 4, 7, 6, 5, 9, 4, 2, 6, 12, 5])

print(from_moments.fit_report)
from_moments.plot(file="incubation.png")  # kind="cdf" for the distribution function
