"""Random flow models, put together from the parts of common ones. All numbers are illustrative."""

import itertools

import numpy as np

from equivalence.drafts import Arrow, Dimension, Draft, Table


def random_draft(seed):
    """A model in which `beta` scales transmission, and `I` is ill."""
    return _Author(seed).draft


class _Author:
    def __init__(self, seed):
        self.random, self.draft = np.random.default_rng(seed), Draft()
        self.has_vectors, self.has_births = self.chance(0.25), self.chance(0.5)
        self.add_dimensions()
        self.hosts, self.strains = [], ["", "2"][: 1 + self.chance(0.3)]
        self.host("S", 5e3, 5e4)
        self.draft.parameters["beta"] = self.number(0.35, 0.7)
        self.season = self.add_season()
        #: Each compartment that can be infected, with its relative risk.
        self.at_risk = {"S": None}
        if self.chance(0.4):
            self.add_vaccination()
        courses = {strain: self.add_course(strain) for strain in self.strains}
        if self.has_vectors:
            self.add_vectors()
        for strain, (first, shedding) in courses.items():
            self.add_infection(strain, first, shedding)
        if self.has_births:
            self.add_births_and_deaths()
        if self.chance(0.3):
            self.draft.compartments.append("cases")
            self.flow("I", "cases", self.parameter(0.05, 0.2), remove=False)
        if self.chance(0.1):
            self.flow(None, "I", self.parameter(0.1, 1))
        self.add_moves()

    def chance(self, probability):
        return bool(self.random.random() < probability)

    def number(self, low, high):
        return float(f"{self.random.uniform(low, high):.3g}")

    def by_group(self, low, high):
        shape = [len(dimension.labels) for dimension in self.draft.dimensions]
        return self.random.uniform(low, high, shape) if shape else self.number(low, high)

    def parameter(self, low, high):
        name = f"p{len(self.draft.parameters)}"
        self.draft.parameters[name] = (self.by_group if self.chance(0.3) else self.number)(low, high)
        return name

    def compartment(self, name, low=0, high=0, *, infected=False):
        self.draft.compartments.append(name)
        if infected:
            self.draft.infected.append(name)
        if high:
            self.draft.initial[name] = self.by_group(low, high)
        return name

    def host(self, name, low=0, high=0, *, infected=False):
        self.hosts.append(name)
        self.draft.population.append(name)
        return self.compartment(name, low, high, infected=infected)

    def flow(self, *arguments, **options):
        self.draft.flows.append(Arrow(*arguments, **options))

    def leave(self, source, targets, low, high):
        """To one target or two, at a rate or after a stay."""
        if self.chance(0.3):
            share = self.number(0.2, 0.8)
            for target, probability in zip(
                targets, [share, 1 - share] if targets[1:] else [None], strict=True
            ):
                rate, stages = str(self.number(low, high)), int(self.random.integers(1, 4))
                self.flow(source, target, rate, stages=stages, probability=probability)
        elif targets[1:]:
            rate, share = self.parameter(low, high), self.parameter(0.2, 0.8)
            self.flow(source, targets[0], f"{share} * {rate}")
            self.flow(source, targets[1], f"(1 - {share}) * {rate}")
        else:
            self.flow(source, targets[0], f"1 / {self.parameter(1 / high, 1 / low)}")

    def add_dimensions(self):
        if self.chance(0.6):
            labels = ["young", "adult", "old"][: self.random.integers(2, 4)]
            mixing = self.random.uniform(0.2, 1.8, (len(labels), len(labels))) / len(labels)
            self.draft.dimensions.append(Dimension("age", labels, mixing))
        if self.chance(0.25):
            self.draft.dimensions.append(Dimension("place", ["town", "farm"]))
        if self.chance(0.4):
            self.draft.dampings += [(17, self.number(0.2, 0.6)), (38, self.number(0, 0.2))]

    def add_moves(self):
        # Who of the ill go back to V for R0 would depend on how far back their moves are followed.
        if "V" in self.hosts and not any(flow.target == "V" for flow in self.draft.flows):
            return
        for axis, dimension in enumerate(self.draft.dimensions):
            pairs = list(itertools.pairwise(dimension.labels))
            if dimension.name == "place":
                pairs += [pair[::-1] for pair in pairs]
            # Without births, ageing would leave only the old.
            if (dimension.name == "place" or self.has_births) and self.chance(0.6):
                hosts = tuple(self.hosts)
                flows = [Arrow(*pair, str(self.number(0.001, 0.02)), compartments=hosts) for pair in pairs]
                self.draft.dimensions[axis] = dimension._replace(flows=tuple(flows))

    def add_season(self):
        if self.chance(0.4):
            values = [self.number(0.6, 1.3) for _ in range(4)]
            interpolation = str(self.random.choice(["step", "linear"]))
            self.draft.parameters["season"] = Table([0, 12, 23, 41], values, interpolation)
            return "season * "
        return f"(1 + {self.parameter(0.1, 0.4)} * cos(2 * pi * t / 90)) * " if self.chance(0.3) else ""

    def add_vaccination(self):
        self.host("V", 0, 3e3)
        if self.chance(0.8):
            self.flow("S", "V", self.parameter(0.001, 0.01))
            if not self.has_births or self.chance(0.5):
                self.flow("V", "S", self.parameter(0.005, 0.02))
        if self.chance(0.7):
            self.at_risk["V"] = self.parameter(0.1, 0.6)

    def add_course(self, strain):
        """Gives the compartment that the infected enter, and the sum that passes the infection on."""
        latent = [
            self.host(f"E{strain}{letter}", infected=True) for letter in "abc"[: self.random.integers(4)]
        ]
        ill = shedding = self.host(f"I{strain}", 5, 50, infected=True)
        branches = [ill]
        if latent and self.chance(0.5):
            branches.append(self.host(f"A{strain}", 0, 20, infected=True))
            shedding = f"({ill} + {self.parameter(0.3, 0.9)} * {branches[1]})"
        for source, targets in zip(latent, [*([name] for name in latent[1:]), branches], strict=False):
            self.leave(source, targets, 0.5, 1.2)
        recovered = self.add_immunity(strain)
        for name in branches[1:]:
            self.leave(name, [recovered], 0.15, 0.3)
        if self.chance(0.3):
            # Those in hospital infect nobody, so the model is complete whether or not they are listed.
            hospital = self.host(f"H{strain}", infected=self.chance(0.5))
            dead = (self.host if self.chance(0.3) and not self.has_births else self.compartment)(f"D{strain}")
            self.leave(ill, [recovered, hospital], 0.15, 0.3)
            self.leave(hospital, [recovered, dead], 0.1, 0.2)
        else:
            self.leave(ill, [recovered], 0.15, 0.3)
        if self.chance(0.15):
            self.flow(
                ill, recovered, f"{self.parameter(0.02, 0.1)} / (1 + {ill} / {self.parameter(50, 500)})"
            )
        if self.chance(0.15):
            water = self.compartment(f"W{strain}", infected=True)
            self.flow(ill, water, self.parameter(0.05, 0.2), remove=False)
            self.flow(water, None, self.parameter(0.2, 0.5))
            shedding = f"({shedding} + {water})"
        return [*latent, ill][0], shedding

    def add_immunity(self, strain):
        if self.chance(0.15):
            return "S"
        last = recovered = self.host(f"R{strain}", 0, 2e3)
        if self.chance(0.3):
            last = self.host(f"P{strain}", 0, 2e3)
            self.leave(recovered, [last], 0.02, 0.1)
        if self.chance(0.5):
            self.leave(last, ["S"], 0.01, 0.05)
        if self.chance(0.4):
            self.at_risk[last] = self.parameter(0.1, 0.6)
        return recovered

    def add_vectors(self):
        vectors = [self.compartment("U", 2e4, 9e4)]
        death = self.parameter(0.08, 0.15)
        for strain in self.strains:
            stages = [f"{letter}{strain}" for letter in "YZ"[self.random.integers(2) :]]
            vectors += [self.compartment(name, 0, 30, infected=True) for name in stages]
            if stages[1:]:
                self.leave(stages[0], stages[1:], 0.1, 0.3)
            self.flow("U", stages[0], f"{self.parameter(0.1, 0.3)} * I{strain} / N")
        self.draft.definitions["vectors"] = " + ".join(vectors)
        self.flow(None, "U", f"{death} * vectors" if self.chance(0.5) else self.parameter(3e3, 9e3))
        for name in vectors:
            self.flow(name, None, death)

    def add_infection(self, strain, first, shedding):
        forms = [f"contact({shedding} / N)"] * 3
        forms += [f"contact({shedding}) / contact(N)", f"contact({shedding}) / 30000"]
        forms += [f"contact({shedding} / (N + 5 * I{strain}))", f"contact({shedding} / N) * exp(-9 * I / N)"]
        forms += [f"contact(0.7 * {shedding} / N + 0.3 * total({shedding}) / total(N))"]
        if "R" in self.hosts:
            forms += [f"contact({shedding} / (N + 2 * R))"]
        if "H" in self.hosts:
            forms += [f"contact({shedding} / (N - H))", f"contact({shedding} / (N - 0.8 * H))"]
        if self.has_vectors:
            forms = [f"contact(Z{strain} / {size})" for size in ("N", "vectors")]
            forms += [f"contact(Z{strain} / N + 0.3 * {shedding} / N)"]
        advantage = f"{self.parameter(0.8, 1.3)} * " if strain else ""
        force = f"force{strain}"
        self.draft.definitions[force] = f"{advantage}beta * {self.season}{self.random.choice(forms)}"
        for name, risk in self.at_risk.items():
            self.flow(name, first, f"{risk} * {force}" if risk else force)

    def add_births_and_deaths(self):
        death = self.parameter(0.001, 0.01)
        # Mothers of every group count, or the young would die out as they age.
        mothers = f"total(N) / {np.size(self.draft.initial['S'])}" if self.draft.dimensions else "N"
        births = self.random.choice([f"{death} * {mothers}", self.parameter(20, 200)])
        if "V" in self.hosts and self.chance(0.4):
            self.flow(None, "V", f"0.25 * {births}")
            births = f"0.75 * {births}"
        self.flow(None, "S", str(births))
        for name in self.hosts:
            self.flow(name, None, death)
