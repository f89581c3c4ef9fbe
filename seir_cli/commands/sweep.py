"""`seir sweep`"""

from typing import Annotated

from typer import Option

from seir_cli.commands import options, scenarios

_PARAM = Option(
    "--param",
    metavar="ADDRESS[=VALUES]",
    help="What to vary: beta, beta=0.1,0.2 or beta=LOW:HIGH:COUNT[:log]. Repeat it for a grid.",
)


def command(
    params: Annotated[list[str], _PARAM],
    name: options.OptionalScenario = None,
    changes: options.Set = None,
    metrics: options.Metric = None,
    method: options.Method = None,
    step: options.Step = None,
    log: options.Log = False,
    engine: options.Engine = options.EngineName.auto,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    plot_format: options.Format = options.PlotFormat.png,
    as_json: options.Json = False,
) -> None:
    """Run a scenario once for each value of an address.

    \b
    Example:
      seir sweep us_abc --param lockdown.start=0:60:13
    """
    from seir_cli.report.views import sweep
    from seir_cli.studies.sweep.axes import from_option

    scenario = scenarios.load(name, changes, metrics, method, step)
    output = options.Output(out, no_plot, plot_format, as_json)
    with scenarios.reporting("sweep", scenario, output, sweep.FILES) as report:
        axes, notices = zip(*(from_option(scenario, option) for option in params), strict=True)
        report.notice(*filter(None, notices))
        sweep.show(
            report, scenario, axes, engine=engine, workers=workers, scheduler=scheduler, log=log
        )
