"""R0, Rt and the early growth rate, from the slopes of the equations in the infected."""

import numpy as np

from tests.generated.reference.switches import slopes


class Generations:
    def __init__(self, model, spread):
        self._places = [place for name in spread.infected for place in model.places[name].flat]
        new = dict.fromkeys(self._places, model.graph.constant(0))
        for name in spread.infections:
            for place, node in model.flows[name].changes():
                if place in new:
                    new[place] = model.graph.apply("+", new[place], node)
        everything = [model.derivatives[place] for place in self._places]
        self._rates = model.graph.function([*new.values(), *everything])
        self._directions = [
            self._one_more_case(model, name, index)
            for name in spread.infected
            for index in np.ndindex(model.places[name].shape)
        ]

    @staticmethod
    def _one_more_case(model, name, index):
        """The case is taken from the recovered, as a new case leaves N as it is."""
        direction = {model.places[name][index]: 1}
        if name in model.people and "R" in model.places:
            direction[model.places["R"][0, *index[1:]]] = -1
        return direction

    def reproduction_number(self, t, y, mode):
        new, everything = self._slopes(t, y, mode)
        return max(abs(np.linalg.eigvals(new @ np.linalg.inv(new - everything))))

    def growth_rate(self, t, y, mode):
        return max(np.linalg.eigvals(self._slopes(t, y, mode)[1]).real)

    def _slopes(self, t, y, mode):
        def rates(_, *others):  # The clock stands still.
            return self._rates(t, *others)

        columns = []
        for direction in self._directions:
            change = np.zeros_like(y)
            change[list(direction)] = list(direction.values())
            columns.append(slopes(rates, t, y, change, mode, {}))
        return np.split(np.transpose(columns), 2)
