"""A method that the product lacks, written as a new one would be."""

from seir_cli.solve.methods.fixed_step import FixedStep


class Midpoint(FixedStep):
    order, stages = 2, 2

    def formula(self, p, start, h):
        middle = self.system.slope(start.t + h * 0.5, start.y + start.slope * (h * 0.5))
        return start.y + middle * h
