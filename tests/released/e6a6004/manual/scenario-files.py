from pathlib import Path

import epiflux as ef

Path("work.csv").write_text("0.1,0.5\n0.2,5\n")
Path("town.toml").write_text("""
format = 1
model = "secir"
groups = ["0-19", "20+"]
time = { start_date = 2021-03-01, end = 2021-09-01 }
initial = { total = [30_000, 70_000], exposed = 10 }

[parameters]
time_exposed = 3
time_infected_no_symptoms = 2
time_infected_symptoms = 6
time_infected_severe = [5, 9]
time_infected_critical = 7
transmission_probability_on_contact = 0.03

[contacts]
home.baseline = [[6, 2], [1, 3]]
work = { baseline = "work.csv", minimum = 0.1 }

[[dampings]]
time = 2021-04-01
value = 0.6
locations = ["work"]

[dynamic_npis]
duration = 14
thresholds = [{ value = 500, dampings = [{ value = 0.4, level = 1 }] }]
""")
print(ef.load_scenario("town.toml").run().measures)
