from pathlib import Path

import epiflux as ef

Path("people.csv").write_text("age,people\n0-9,900\n10-19,1100\n20-64,6000\n65+,2000\nTotal,10000\n")
people = ef.read_population("people.csv")
assert ef.read_population("people.csv", groups=[0, 20]).to_dict() == {"0-19": 2000, "20+": 8000}

Path("home.txt").write_text("2 1 2 0.2\n1 3 2 0.2\n0.4 0.4 2 0.3\n0.1 0.1 1 1\n")
home = ef.read_contact_matrix("home.txt", bands=[0, 10, 20, 65])  # bands labels a bare matrix
print(home.regroup([0, 20, 65], people).reciprocal(people).to_pandas())

Path("doses.csv").write_text("""date;region;age;women;men
01.03.2021;north;65+;60;40
01.03.2021;south;65+;30;20
03.03.2021;north;20-64;5;7
""")
doses = ef.read_doses("doses.csv", groups=[0, 20, 65], value=["women", "men"], sum_over="region")
assert doses.to_numpy().tolist() == [[0, 0, 150], [0, 0, 0], [0, 12, 0]]

population = ef.country_population("Kenya", groups=[0, 18, 65], year=2025)
contacts = ef.country_contacts("KEN", groups=[0, 18, 65], year=2025)  # home, school, work, other
