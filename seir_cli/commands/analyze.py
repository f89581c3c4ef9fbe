"""`seir analyze`"""

from seir_cli.commands import options, scenarios


def command(
    name: options.Scenario,
    changes: options.Set = None,
    metrics: options.Metric = None,
    method: options.Method = None,
    step: options.Step = None,
    engine: options.Engine = options.EngineName.auto,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    plot_format: options.Format = options.PlotFormat.png,
    as_json: options.Json = False,
) -> None:
    """Find R0, the growth rate, herd immunity and the equilibria.

    \b
    Example:
      seir analyze us_seircd
    """
    from seir_cli.report.views import analyze
    from seir_cli.studies.analyze.study import analyze as study

    scenario = scenarios.load(name, changes, metrics, method, step)
    output = options.Output(out, no_plot, plot_format, as_json)
    with scenarios.reporting("analyze", scenario, output, analyze.FILES) as report:
        analyze.show(report, study(scenario, engine), with_metrics=bool(metrics))
