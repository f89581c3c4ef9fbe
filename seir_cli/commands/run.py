"""`seir run`"""

from seir_cli.commands import options, scenarios


def command(
    name: options.Scenario,
    changes: options.Set = None,
    metrics: options.Metric = None,
    method: options.Method = None,
    step: options.Step = None,
    log: options.Log = False,
    engine: options.Engine = options.EngineName.auto,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    plot_format: options.Format = options.PlotFormat.png,
    as_json: options.Json = False,
) -> None:
    """Run a scenario and its what-ifs.

    \b
    Example:
      seir run brazos --set beta=0.2
    """
    from seir_cli.report.views import run
    from seir_cli.studies.run.study import simulate_all

    scenario = scenarios.load(name, changes, metrics, method, step)
    output = options.Output(out, no_plot, plot_format, as_json)
    with scenarios.reporting("run", scenario, output, run.FILES, what_ifs=True) as report:
        runs, warnings = simulate_all(scenario, engine)
        report.warn(*warnings)
        run.show(report, runs, log)
