"""`seir check`"""

from seir_cli.commands import options, scenarios


def command(
    name: options.Scenario,
    changes: options.Set = None,
    metrics: options.Metric = None,
    method: options.Method = None,
    step: options.Step = None,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    as_json: options.Json = False,
) -> None:
    """Validate a scenario, and show how it is understood.

    Nothing is run, and nothing is written unless --out names a folder for the summary.

    \b
    Example:
      seir check us_abc
    """
    from seir_cli.report import Report
    from seir_cli.report.views import check
    from seir_cli.studies.sweep.axes import from_entry

    scenario = scenarios.load(name, changes, metrics, method, step)
    with Report("check", out=out, no_plot=no_plot, as_json=as_json) as report:
        scenarios.introduce(report, scenario, what_ifs=True)
        for address, entry in scenario.sweep.items():
            from_entry(scenario, address, entry)
        check.show(report, scenario)
