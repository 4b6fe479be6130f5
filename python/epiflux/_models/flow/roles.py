"""Telling from a model's flows which compartments hold people before the disease arrives."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from epiflux._models.flow.flow import Flow


def _neighbours(links: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    neighbours = defaultdict(list)
    for source, target in links:
        neighbours[source].append(target)
    return neighbours


def _reached(starts: Iterable[str], neighbours: Mapping[str, list[str]]) -> set[str]:
    reached = set(starts)
    waiting = list(reached)
    while waiting:
        new = set(neighbours.get(waiting.pop(), ())) - reached
        reached |= new
        waiting.extend(new)
    return reached


def links_of(flows: Iterable[Flow]) -> list[tuple[str, str]]:
    """The source and target of each flow that moves people from one compartment to another."""
    return [(flow.source, flow.target) for flow in flows if flow.remove and flow.source and flow.target]


def species_of(compartments: Sequence[str], flows: Sequence[Flow]) -> list[set[str]]:
    """The sets of compartments between which individuals move, such as the hosts' and the vectors'."""
    links = links_of(flows)
    either_way = _neighbours([*links, *((target, source) for source, target in links)])
    species: list[set[str]] = []
    seen: set[str] = set()
    for name in compartments:
        if name not in seen:
            species.append(_reached([name], either_way))
            seen |= species[-1]
    return species


def origins_of(flows: Sequence[Flow], pre_infected: Sequence[str]) -> dict[str, list[str]]:
    """For each other compartment, the pre-infected ones in which its people can last have been."""
    healthy = set(pre_infected)
    onwards = _neighbours(link for link in links_of(flows) if link[1] not in healthy)
    origins = defaultdict(list)
    for origin in pre_infected:
        for name in _reached([origin], onwards) - {origin}:
            origins[name].append(origin)
    # A set's order differs between processes, and with it the rounding of sums.
    return dict(sorted(origins.items()))


def fed_by_infection(
    flows: Sequence[Flow], reads: Sequence[Sequence[str]], infected: Sequence[str], barred: set[str]
) -> set[str]:
    """The compartments that fill because of the infected, by a way that leads through none of `barred`.

    `reads` holds the compartments in each flow's rate.
    """
    links = [
        (cause, flow.target)
        for flow, names in zip(flows, reads, strict=True)
        for cause in (flow.source, *names)
        if cause and flow.target and flow.target not in barred
    ]
    return _reached(infected, _neighbours(links)).difference(infected)


def infer_pre_infected(
    compartments: Sequence[str],
    flows: Sequence[Flow],
    infected: Sequence[str],
    counters: Sequence[str],
    born: Sequence[str],
    is_post_infected: Mapping[str, bool],
) -> tuple[str, ...]:
    """The pre-infected compartments, given what the user has said of some.

    People start where they are born, where no path from an infected compartment leads, and in each
    compartment where they can be infected, unless a path leads there from an earlier such one. That finds S
    in SIS and SIRS. From there they spread along every flow that does not infect.

    The order must count: the flows of S, I and a reinfected R are also those of a vaccinated V, I and S.
    """
    sick = set(infected)
    links = links_of(flows)
    # Larvae that are laid by a flow with remove = false are no counter, since they can come to be infected.
    at_risk = _reached(sick, _neighbours((target, source) for source, target in links))
    stated = {name: True for name in counters if name not in at_risk} | dict(is_post_infected)
    barred = sick | {name for name, is_post in stated.items() if is_post}
    starts = set(compartments) - _reached(sick, _neighbours(links))
    starts |= {*born, *(flow.target for flow in flows if flow.source is None and flow.target)}
    starts |= {name for name, is_post in is_post_infected.items() if not is_post}

    infectable = {source for source, target in links if target in sick} - barred
    onwards = _neighbours(links)
    later: set[str] = set()
    for name in compartments:
        if name in infectable and name not in later:
            starts.add(name)
            for passed in _reached([name], onwards):
                later.add(passed)
                onwards.pop(passed, None)  # so that no way is walked twice

    reached = _reached(starts - barred, _neighbours(link for link in links if link[1] not in barred))
    return tuple(name for name in compartments if name in reached)
