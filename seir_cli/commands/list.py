"""`seir list`"""

from seir_cli.commands import options
from seir_cli.commands.console import Console


def command(as_json: options.Json = False) -> None:
    """List the bundled scenarios and the built-in models.

    \b
    Example:
      seir list
    """
    from seir_cli.scenario import catalog, loader

    scenarios = {name: loader.load(path).name for name, path in catalog.scenarios().items()}
    models = {name: loader.load(path) for name, path in catalog.models().items()}
    with Console(as_json=as_json) as console:
        document = console.open("list")
        document.fields["scenarios"] = [
            {"name": n, "title": title} for n, title in scenarios.items()
        ]
        document.fields["models"] = [
            {"name": n, "compartments": m.model.compartments, "parameters": m.model.parameters()}
            for n, m in models.items()
        ]
        document.table(["scenario", "title"], scenarios.items())
        document.table(
            ["model", "description (and parameters)"],
            [
                [n, f"{m.description} ({', '.join(m.model.parameters())})"]
                for n, m in models.items()
            ],
        )
        document.say(
            "Run one with: seir run brazos\nStart your own with: seir new mine --model seir"
        )
