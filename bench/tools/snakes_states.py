"""Explores a place/transition net with SNAKES. Prints its states, and the seconds that took."""

import importlib
import sys
import time
from xml.etree import ElementTree


def number(element: ElementTree.Element, label: str, default: int) -> int:
    return int(element.findtext(f"{{*}}{label}/{{*}}text", str(default)))


def main() -> None:
    nets = importlib.import_module("snakes.nets")
    document = ElementTree.parse(sys.argv[1])
    net = nets.PetriNet("net")
    for place in document.iterfind(".//{*}place"):
        tokens = [nets.dot] * number(place, "initialMarking", 0)
        net.add_place(nets.Place(place.get("id"), tokens))
    for transition in document.iterfind(".//{*}transition"):
        net.add_transition(nets.Transition(transition.get("id")))
    for arc in document.iterfind(".//{*}arc"):
        source, target = arc.get("source"), arc.get("target")
        weight = number(arc, "inscription", 1)
        token = nets.Value(nets.dot)
        label = token if weight == 1 else nets.MultiArc([token] * weight)
        if net.has_place(source):
            net.add_input(source, target, label)
        else:
            net.add_output(target, source, label)

    start = time.perf_counter()
    graph = nets.StateGraph(net)
    graph.build()
    print(len(graph), time.perf_counter() - start)


if __name__ == "__main__":
    main()
