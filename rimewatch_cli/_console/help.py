"""Help pages without Python's names for types."""

from typing import Any

from typer.core import TyperGroup


class PlainHelp(TyperGroup):
    """A flag takes no value, so its line shows none."""

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        command = super().get_command(ctx, cmd_name)
        if command:
            _mend(command, ctx)
        return command

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _mend(self, ctx)
        super().format_help(ctx, formatter)


def _mend(command: Any, ctx: Any) -> None:
    own = type(ctx)(command, parent=ctx)
    for parameter in command.get_params(own):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for below in getattr(command, "commands", {}).values():
        _mend(below, own)
