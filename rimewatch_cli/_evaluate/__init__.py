"""`rimewatch evaluate`: the commands behind the published figures."""

import typer

from rimewatch_cli._evaluate import flaps, icing, long_term, outlook, study, tiger, vibration

app = typer.Typer(help="Measure the methods against known truth.", no_args_is_help=True)
for command in (icing.icing, tiger.tiger, vibration.vibration, flaps.flaps, study.study):
    app.command()(command)
app.command()(outlook.outlook)
app.command()(long_term.long_term)
