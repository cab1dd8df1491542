"""`rimewatch evaluate`: the commands behind the published figures."""

import typer

from rimewatch_cli.evaluate import icing, tiger, vibration

app = typer.Typer(help="Measure the methods against known truth.", no_args_is_help=True)
app.command()(icing.icing)
app.command()(tiger.tiger)
app.command()(vibration.vibration)
