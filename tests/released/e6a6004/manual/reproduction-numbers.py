import epiflux as ef
from epiflux import Flow

flows = [Flow("S", "E", "beta * contact(I / N)"), Flow("E", "I", 1 / 3), Flow("I", "R", 1 / 5)]
structure = ef.Structure(["S", "E", "I", "R"], flows, infected=["E", "I"])
model = ef.FlowModel(structure, groups=["young", "old"], contacts=[[8, 3], [2, 5]], beta=0.04)
scenario = ef.Scenario(model, {"total": [4000, 6000], "I": 1}, end=120)

print(scenario.basic_reproduction_number())
scenario = scenario.with_reproduction_number(2.5)  # scales beta
result = scenario.run()
print(result.reproduction_number())  # R(t) at each of result.times

analysis = scenario.next_generation()
print(analysis.matrix.loc["E", "E"], analysis.doubling_time)
print(result.next_generation(60).growth_rate)

state = scenario.disease_free_state()
print(state["S"], state.note)
