"""The integration methods. A new one is a class here and a line in `METHODS`."""

from __future__ import annotations

from seir_cli.solve.methods.base import Method
from seir_cli.solve.methods.dopri5 import DormandPrince
from seir_cli.solve.methods.lsoda import Lsoda
from seir_cli.solve.methods.textbook import Euler, Heun, Pece, RungeKutta4

METHODS: dict[str, type[Method]] = {
    "euler": Euler,
    "heun": Heun,
    "rk4": RungeKutta4,
    "pece": Pece,
    "dopri5": DormandPrince,
    "lsoda": Lsoda,
    "auto": DormandPrince,  # a batch hands the lanes that prove stiff to Lsoda
}
