"""The normal quantile to 15 digits, with one branch for all but a thousandth of the shares."""

from __future__ import annotations

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.kernel.special.elementary import log, polynomial

# Coefficients run from the constant term up.
# fmt: off
# A least-squares fit of quantile / (share - 1/2), in t - 3 for t from 0 to 6, where
# t = -log(4 share (1 - share)).
_CENTRE = (
    4.5920702492499785, 0.6834339893069492, -0.016229897304542988,
    -0.002365079219050012, 0.0005517167409088381, -3.596747466087405e-05,
    -4.944096454616778e-06, 1.272750903299819e-06, -6.700191576173716e-08,
    -1.546345834728698e-08, 3.1418509712564636e-09, -8.89115595460591e-11,
    -4.902589352508591e-11, 7.641579000428673e-12, 2.0287476213738437e-14,
    -1.5118468439057948e-13, 1.7559326921292262e-14, 9.585522198945726e-16,
    -4.291402645864405e-16, 2.2117493172575432e-17, 4.342392005380378e-18,
    -4.7251219972767405e-19,
)
# The numerators and denominators of Wichura's algorithm AS 241.
_TAIL = (
    (1.4234371107496835, 4.630337846156546, 5.769497221460691, 3.6478483247632045,
     1.2704582524523684, 0.2417807251774506, 0.022723844989269184, 0.0007745450142783414),
    (1.0, 2.053191626637759, 1.6763848301838038, 0.6897673349851,
     0.14810397642748008, 0.015198666563616457, 0.0005475938084995345, 1.0507500716444169e-09),
)
_FAR_TAIL = (
    (6.657904643501103, 5.463784911164114, 1.7848265399172913, 0.29656057182850487,
     0.026532189526576124, 0.0012426609473880784, 2.7115555687434876e-05, 2.0103343992922881e-07),
    (1.0, 0.599832206555888, 0.1369298809227358, 0.014875361290850615,
     0.0007868691311456133, 1.8463183175100548e-05, 1.421511758316446e-07, 2.0442631033899397e-15),
)
# fmt: on


def quantile(p: Program, share: Node) -> Node:
    """For a share strictly between 0 and 1."""
    offset, t = share - 0.5, -log(4 * share * (1 - share))
    value = p.local(offset * polynomial(t - 3, _CENTRE))
    with p.when(t > 6):
        depth = g.apply("sqrt", -log(g.minimum(share, 1 - share)))
        is_far = depth > 5
        x = depth - g.where(is_far, 5, 1.6)
        above, below = (
            g.where(is_far, polynomial(x, far), polynomial(x, near))
            for near, far in zip(_TAIL, _FAR_TAIL, strict=True)
        )
        p[value] = g.where(offset < 0, -above, above) / below
    return p[value]
