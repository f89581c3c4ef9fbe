"""`seir compare`"""

from typing import Annotated

from typer import Option

from seir_cli.commands import options, scenarios
from seir_cli.errors import InputError, Place

_METHODS = Option("--methods", "--method", metavar="LIST", help="The methods to compare.")
_STEPS = Option(
    "--steps",
    "--step",
    metavar="LIST",
    help="Their steps, such as 1,0.5,0.25. Left out, enough to measure the order.",
)


def command(
    name: options.OptionalScenario = None,
    methods: Annotated[str, _METHODS] = "euler,heun,rk4,pece",
    steps: Annotated[str | None, _STEPS] = None,
    changes: options.Set = None,
    metrics: options.Metric = None,
    engine: options.Engine = options.EngineName.auto,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    plot_format: options.Format = options.PlotFormat.png,
    as_json: options.Json = False,
) -> None:
    """Measure the error, the order and the cost of methods.

    \b
    Example:
      seir compare egypt --methods euler,heun,rk4 --steps 1,0.5,0.25
    """
    from seir_cli.report.views import compare
    from seir_cli.scenario.build import method_name
    from seir_cli.scenario.document import Text
    from seir_cli.scenario.records import FIXED_STEP_METHODS
    from seir_cli.studies.compare import Comparison
    from seir_cli.studies.sweep.axes import split_list
    from seir_cli.studies.values import read_numbers

    place = Place(f"--methods {methods}")
    names = list(
        dict.fromkeys(method_name(Text(m, place)) for m in split_list(Text(methods, place)))
    )
    has_steps = any(method in FIXED_STEP_METHODS for method in names)
    if steps is not None and not has_steps:
        raise InputError("these methods choose their own steps.", place, "Leave out --steps.")
    for address in {"solver.method", "solver.step"} & options.pairs("--set", changes).keys():
        raise InputError(f"compare chooses {address} itself.", None, "Use --methods and --steps.")
    scenario = scenarios.load(name, changes, metrics)
    output = options.Output(out, no_plot, plot_format, as_json)
    with scenarios.reporting("compare", scenario, output, compare.FILES) as report:
        sizes: list[float] = []
        if steps is not None:
            place = Place(f"--steps {steps}")
            sizes = read_numbers(scenario, split_list(Text(steps, place)), place).tolist()
        comparison = Comparison(scenario, engine)
        if has_steps and not sizes:
            sizes = comparison.chosen_steps()
        rows = []
        with report.progress("Comparing", len(names)) as advance:
            for method in names:
                rows += comparison.rows(method, sizes)
                advance(1)
        compare.show(report, comparison, rows)
