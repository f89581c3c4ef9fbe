"""The instructions of one LLVM function, as text, on vectors of `width` lanes."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager

from seir_cli.kernel.graph import TIE
from seir_cli.kernel.special import splitmix

ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
# Knowing which branches are rare, LLVM keeps the values of the usual path in registers.
WEIGHTS = """!0 = !{!"branch_weights", i32 1, i32 50}
!1 = !{!"branch_weights", i32 50, i32 1}"""
# Added to a smaller whole number, this leaves it in the low bits. AVX2 has no such conversion.
_SHIFTER, _SHIFTER_BITS = 2.0**52, 0x433 << 52
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023


class Builder:
    def __init__(self, width: int) -> None:
        self.width = width
        self.vector, self.mask = f"<{width} x double>", f"<{width} x i1>"
        self.words = f"<{width} x i64>"
        self.entry: list[str] = []
        self.lines: list[str] = []
        self.declarations: dict[str, None] = {}
        self.serial = 0

    def name(self, prefix: str = "%v") -> str:
        self.serial += 1
        return f"{prefix}{self.serial}"

    def op(self, instruction: str, on_entry: bool = False) -> str:
        result = self.name()
        (self.entry if on_entry else self.lines).append(f"{result} = {instruction}")
        return result

    def get(self, pointer: str) -> str:
        return self.op(f"load {self.vector}, ptr {pointer}, align 8")

    def put(self, value: str, pointer: str) -> None:
        self.lines.append(f"store {self.vector} {value}, ptr {pointer}, align 8")

    def splat(self, scalar: str, kind: str = "double") -> str:
        vector = f"<{self.width} x {kind}>"
        first = self.op(f"insertelement {vector} poison, {kind} {scalar}, i64 0")
        zeros = f"<{self.width} x i32> zeroinitializer"
        return self.op(f"shufflevector {vector} {first}, {vector} poison, {zeros}")

    @staticmethod
    def constant(value: float) -> str:
        return f"splat (double 0x{struct.pack('>d', value).hex()})"

    def spill(self, vector: str) -> str:
        self.put(vector, cell := self.op(f"alloca {self.vector}", on_entry=True))
        return cell

    def lane_of(self, cell: str, lane: str) -> str:
        address = self.op(f"getelementptr double, ptr {cell}, i64 {lane}")
        return self.op(f"load double, ptr {address}")

    def compare(self, predicate: str, a: str, b: str) -> str:
        return self.op(f"fcmp {predicate} {self.vector} {a}, {b}")

    def select(self, mask: str, a: str, b: str) -> str:
        return self.op(f"select {self.mask} {mask}, {self.vector} {a}, {self.vector} {b}")

    def raised(self, value: str, slack: float) -> str:
        is_positive = self.compare("ogt", value, self.constant(0))
        factor = self.select(is_positive, self.constant(1 + slack), self.constant(1 - slack))
        return self.arithmetic("mul", value, factor)

    def arithmetic(self, op: str, a: str, b: str) -> str:
        return self.op(f"{ARITHMETIC[op]} contract {self.vector} {a}, {b}")

    def extreme(self, op: str, a: str, b: str) -> str:
        """The larger or smaller, or NaN if either is, as in NumPy."""
        beats = "ogt" if op == "max" else "olt"
        if b.startswith("splat") and b != self.constant(math.nan):  # one instruction will do
            return self.select(self.compare(beats, b, a), b, a)
        chosen = self.select(self.compare(beats, a, b), a, b)
        return self.select(self.compare("uno", a, a), a, chosen)

    def branch(self, mask: str, otherwise: str, usual: bool) -> None:
        bits = self.op(f"bitcast {self.mask} {mask} to i{self.width}")
        some, onward = self.op(f"icmp ne i{self.width} {bits}, 0"), self.name("onward")
        jump = f"br i1 {some}, label %{onward}, label %{otherwise}, !prof !{int(usual)}"
        self.lines += [jump, f"{onward}:"]

    @contextmanager
    def lanes_where(self, mask: str) -> Iterator[str]:
        """A loop over the lanes in which the mask holds, which may be few or none."""
        self.declarations["declare i32 @llvm.cttz.i32(i32, i1)"] = None
        cell = self.op("alloca i32", on_entry=True)
        head, body, done = self.name("head"), self.name("body"), self.name("done")
        packed = self.op(f"bitcast {self.mask} {mask} to i{self.width}")
        bits = self.op(f"zext i{self.width} {packed} to i32")
        self.lines += [f"store i32 {bits}, ptr {cell}", f"br label %{head}", f"{head}:"]
        left = self.op(f"load i32, ptr {cell}")
        some = self.op(f"icmp ne i32 {left}, 0")
        self.lines += [f"br i1 {some}, label %{body}, label %{done}", f"{body}:"]
        lowest = self.op(f"call i32 @llvm.cttz.i32(i32 {left}, i1 true)")
        yield self.op(f"zext i32 {lowest} to i64")
        others = self.op(f"and i32 {left}, {self.op(f'sub i32 {left}, 1')}")
        self.lines += [f"store i32 {others}, ptr {cell}", f"br label %{head}", f"{done}:"]

    def lane_by_lane(self, function: str, values: str) -> str:
        """Calls the C library, for a function that older versions of LLVM lack."""
        self.declarations[f"declare double @{function}(double)"] = None
        cell = self.spill(values)
        with self.counting(self.width) as lane:
            result = self.op(f"call double @{function}(double {self.lane_of(cell, lane)})")
            address = self.op(f"getelementptr double, ptr {cell}, i64 {lane}")
            self.lines.append(f"store double {result}, ptr {address}")
        return self.get(cell)

    def intrinsic(self, name: str, *args: str) -> str:
        function = f"{self.vector} @llvm.{name}.v{self.width}f64"
        self.declarations[f"declare {function}({', '.join([self.vector] * len(args))})"] = None
        return self.op(f"call {function}({', '.join(f'{self.vector} {a}' for a in args)})")

    def whole(self, value: str) -> str:
        below = self.intrinsic("floor", value)
        above = self.arithmetic("add", below, self.constant(1))
        rounded = self.select(self.compare("ole", above, self.raised(value, TIE)), above, below)
        return self.select(self.compare("ogt", value, below), rounded, below)

    @contextmanager
    def counting(self, stop: str | int, stride: int = 1) -> Iterator[str]:
        """A loop that runs at least once."""
        cell = self.op("alloca i64", on_entry=True)
        head, done = self.name("head"), self.name("done")
        self.lines += [f"store i64 0, ptr {cell}", f"br label %{head}", f"{head}:"]
        counter = self.op(f"load i64, ptr {cell}")
        yield counter
        following = self.op(f"add nuw nsw i64 {counter}, {stride}")
        more = self.op(f"icmp slt i64 {following}, {stop}")
        self.lines += [f"store i64 {following}, ptr {cell}"]
        self.lines += [f"br i1 {more}, label %{head}, label %{done}", f"{done}:"]

    def on_words(self, op: str, a: str, b: str | int) -> str:
        if isinstance(b, int):
            b = f"splat (i64 {b - 2**64 * (b >= 2**63)})"
        return self.op(f"{op} {self.words} {a}, {b}")

    def bits(self, value: str) -> str:
        return self.op(f"bitcast {self.vector} {value} to {self.words}")

    def from_bits(self, words: str) -> str:
        return self.op(f"bitcast {self.words} {words} to {self.vector}")

    def as_words(self, whole: str) -> str:
        """For whole numbers from 0 to 2^52, as is `as_floats`."""
        shifted = self.arithmetic("add", whole, self.constant(_SHIFTER))
        return self.on_words("sub", self.bits(shifted), _SHIFTER_BITS)

    def as_floats(self, words: str) -> str:
        shifted = self.from_bits(self.on_words("or", words, _SHIFTER_BITS))
        return self.arithmetic("sub", shifted, self.constant(_SHIFTER))

    def exponent(self, value: str) -> str:
        biased = self.as_floats(self.on_words("lshr", self.bits(value), _FRACTION_BITS))
        return self.arithmetic("sub", biased, self.constant(_EXPONENT_BIAS))

    def power_of_two(self, exponent: str) -> str:
        biased = self.arithmetic("add", exponent, self.constant(_SHIFTER + _EXPONENT_BIAS))
        return self.from_bits(self.on_words("shl", self.bits(biased), _FRACTION_BITS))

    def mixed(self, words: str) -> str:
        for shift, multiplier in splitmix.ROUNDS:
            words = self.on_words("xor", words, self.on_words("lshr", words, shift))
            words = self.on_words("mul", words, multiplier)
        return self.on_words("xor", words, self.on_words("lshr", words, splitmix.LAST_SHIFT))

    def key(self, value: str, high: str, low: str) -> str:
        words = self.on_words("shl", self.as_words(high), 32)
        words = self.on_words("or", words, self.as_words(low))
        words = self.mixed(self.on_words("xor", words, self.mixed(self.bits(value))))
        words = self.on_words("lshr", words, 64 - splitmix.KEY_BITS)
        return self.op(f"sitofp {self.words} {words} to {self.vector}")

    def uniform(self, key: str, position: str) -> str:
        # A key has one bit more than `as_words` takes.
        top = self.select(
            self.compare("oge", key, self.constant(_SHIFTER)),
            self.constant(_SHIFTER),
            self.constant(0),
        )
        words = self.as_words(self.arithmetic("sub", key, top))
        words = self.on_words("add", words, self.as_words(top))
        steps = self.on_words("mul", self.as_words(position), splitmix.STRIDE)
        words = self.mixed(self.on_words("add", words, steps))
        whole = self.as_floats(self.on_words("lshr", words, 64 - splitmix.UNIFORM_BITS))
        middle = self.arithmetic("add", whole, self.constant(0.5))
        return self.arithmetic("mul", middle, self.constant(0.5**splitmix.UNIFORM_BITS))
