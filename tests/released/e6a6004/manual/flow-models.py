import epiflux as ef
from epiflux import Flow, Structure

sir = Structure(["S", "I", "R"], [Flow("S", "I", "beta * I / N"), Flow("I", "R", "gamma")], infected=["I"])
model = ef.FlowModel(sir, beta=0.5, gamma=0.25)
result = ef.simulate(model, {"total": 1000, "I": 1}, end=100, flows=True)
print(result.flows["S->I"][-1])
model.plot(file="sir.png")  # every model draws its diagram

beta = ef.TimeTable({"2021-03-01": 0.5, "2021-04-01": 0.2})
ramp = ef.TimeTable([0.25, 0.4], times=[20, 50], interpolation="linear")
result = ef.simulate(
    model.with_parameters(beta=beta, gamma=ramp), {"total": 1000, "I": 1}, end=100, start_date="2021-03-01"
)

S = Structure(["S"], [Flow("S", "E", "beta * contact(I / N)")])
EI = Structure(["E", "I"], [Flow("E", "I", "sigma"), Flow("I", "R", "gamma")], infected=["E", "I"])
R = Structure(["R"], [Flow("R", "S", "omega")])
AGE = ef.Strata("age", ["young", "old"], mixing=[[8, 3], [2, 5]])
PLACE = ef.Strata("place", ["city", "farm"], flows=[Flow("city", "farm", 0.001), Flow("farm", "city", 0.001)])
assert (S + EI + R) * AGE == S * AGE + EI * AGE + R * AGE

model = ef.FlowModel(
    (S + EI + R) * AGE * PLACE, beta=0.04, sigma=0.3, omega=0.01, gamma={"young": 0.25, "old": 0.2}
)
result = ef.simulate(model, {"total": 5000, "I": [10, 0, 0, 0]}, end=200)
print(model.groups)  # 'age=young, place=city', 'age=young, place=farm', …
print(result.select("I", strata={"place": "farm"}))
