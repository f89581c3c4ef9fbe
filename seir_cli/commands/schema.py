"""`seir schema`"""


def command() -> None:
    """Print the JSON Schema of scenario files, for editors.

    \b
    Example:
      seir schema > scenario.schema.json
    """
    from seir_cli.report.render import terminal
    from seir_cli.scenario import catalog

    terminal.write(catalog.schema().rstrip())
