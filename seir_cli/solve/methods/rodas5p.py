"""Rodas5P, a Rosenbrock method of order 5 for stiff models, with its fourth-order dense output.

Each stage solves one linear system, so there is no Newton iteration. The coefficients are from
G. Steinebach, BIT Numerical Mathematics 63, 27 (2023).
"""

from __future__ import annotations

from dataclasses import replace

from seir_cli.equations.vector import Vector, combine
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.solve.linearization import Linearization
from seir_cli.solve.methods.embedded import Embedded, Trial, tableau
from seir_cli.solve.steps import Point, Step

# Stage i solves (1 / (gamma h) - J) k = f(t + c h, y + A k) + C k / h + d h df/dt.
_GAMMA = 0.21193756319429014
_TIMES = (
    0,
    0.6358126895828704,
    0.4095798393397535,
    0.9769306725060716,
    0.4288403609558664,
    1,
    1,
    1,
)
_D = (_GAMMA, -2 * _GAMMA, -0.3384627126235924, 1.8046452872882734, 2.325825639765069, 0, 0, 0)
_A = tableau("""
    0;
    3;
    2.849394379747939 0.45842242204463923;
    -6.954028509809101 2.489845061869568 -10.358996098473584;
    2.8029986275628964 0.5072464736228206 -0.3988312541770524 -0.04721187230404641;
    -7.502846399306121 2.561846144803919 -11.627539656261098 -0.18268767659942256
        0.030198172008377946;
""")
_A += [[*_A[-1], *[1.0] * count] for count in (1, 2, 3)]  # the last gives the result
_C = tableau("""
    0;
    -14.155112264123755;
    -17.97296035885952 -2.859693295451294;
    147.12150275711716 -1.41221402718213 71.68940251302358;
    165.43517024871676 -0.4592823456491126 42.90938336958603 -5.961986721573306;
    24.854864614690072 -3.0009227002832186 47.4931110020768 5.5814197821558125 -0.6610691825249471;
    30.91273214028599 -3.1208243349937974 77.79954646070892 34.28646028294783 -19.097331116725623
        -28.087943162872662;
    37.80277123390563 -3.2571969029072276 112.26918849496327 66.9347231244047 -40.06618937091002
        -54.66780262877968 -9.48861652309627;
""")
# The curve is the chord plus these combinations times x (1 - x), x^2 (1 - x) and x^3 (1 - x).
_DENSE_OUTPUT = tableau("""
    25.948786856663858 -2.5579724845846235 10.433815404888879 -2.3679251022685204
        0.524948541321073 1.1241088310450404 0.4272876194431874 -0.17202221070155493;
    -9.91568850695171 -0.9689944594115154 3.0438037242978453 -24.495224566215796
        20.176138334709044 15.98066361424651 -6.789040303419874 -6.710236069923372;
    11.419903575922262 2.8879645146136994 72.92137995996029 80.12511834622643 -52.072871366152654
        -59.78993625266729 -0.15582684282751913 4.883087185713722;
""")
_CHECKED_AT = g.lift(0.3)  # off centre, where an error that is odd about the centre shows too
_WEIGHT_INSIDE = 0.1  # since errors there do not add up from step to step
_MOST_RISE = 100


class Rodas5P(Embedded):
    """A fast state can be right at the ends of a step of any length, and wrong in between.

    So a ninth stage measures how well the curve obeys the equations inside the step.
    """

    order, stages = 5, 9

    def trial(self, p: Program, start: Point, t: Node) -> Trial:
        h, zero = t - start.t, start.y * 0
        sizes = self.floors(start, h) + start.y.elementwise(abs)
        linear = Linearization(p, self.system, start, _GAMMA * h, sizes * self.rtol)
        # One loop for all stages, since the solver is most of the code.
        stage, time, latest = p.local(0), p.local(start.t), zero.as_locals(p)
        y, source = zero.as_locals(p), zero.as_locals(p)
        ks = [zero.as_locals(p) for _ in _TIMES]

        def known(count: int) -> list[Vector]:
            return [k.read(p) for k in ks[:count]]

        with p.loop(lambda: p[stage] < self.stages):
            for index in range(self.stages):
                with p.when(g.equal(p[stage], index), usual=True):
                    p.disposable(time, *y.blocks, *source.blocks, *ks[index - 1].blocks)
                    if index:
                        ks[index - 1].assign(p, latest.read(p))
                    if index < len(ks):
                        before = known(max(index, 1))
                        p[time] = start.t + _TIMES[index] * h
                        y.assign(p, start.y + combine(_A[index], before))
                        drift = linear.rates_of_change * (_D[index] * h)
                        source.assign(p, combine(_C[index], before) * (1 / h) + drift)
                    else:
                        point = _step(start, t, known(index)).at(_CHECKED_AT)
                        p[time] = point.t
                        y.assign(p, point.y)
                        source.assign(p, point.slope * -1)
            p.disposable(stage, *latest.blocks)
            slope = self.system.slope(p[time], y.read(p))
            latest.assign(p, linear.solve(p, slope + source.read(p)))
            p[stage] = p[stage] + 1

        step = _step(start, t, known(len(ks)))
        weights = self.weights(step)
        at_end, inside = (self.worst(error.read(p), weights) for error in (ks[-1], latest))
        error = g.maximum(at_end, inside * _WEIGHT_INSIDE) * (1 / self.rtol)
        error = g.where(p[linear.is_unsolved], g.INFINITY, error)
        return Trial(step, error, self.stages + p[linear.products], linear.fastest_rate * h)

    def size(self, y0: Node, y1: Node) -> Node:
        """An event may cut the step near its start, where the curve must be good too."""
        most = g.where(g.equal(y0, 0), g.INFINITY, _MOST_RISE * abs(y0))
        return g.minimum(super().size(y0, y1), most)


def _step(start: Point, t: Node, ks: list[Vector]) -> Step:
    """Its ends have the curve's slopes, as the model's would magnify a fast state's error."""
    change = combine(_A[-1], ks)
    curve = [change, *(combine(row, ks) for row in _DENSE_OUTPUT)]
    step = Step(start, start, t - start.t, curve, ((1, 0), (1, 1), (2, 1), (3, 1)))
    end = Point(start.symbols, t, start.y + change, step.at(g.ONE).slope)
    return replace(step, start=replace(start, slope=step.at(g.ZERO).slope), end=end)
