"""The public surface, as a list of names that a later release must still have."""

import inspect

import ryokin
import ryokin_streams
from ryokin_audit.settings import AuditSettings
from ryokin_billing.settings import BillingSettings
from ryokin_cli.tree import command_tree
from ryokin_console.settings import ConsoleSettings
from ryokin_invoicing.settings import InvoicingSettings


def commands(name="ryokin", command=None):
    command = command or command_tree()
    yield name, command
    for child, subcommand in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {child}", subcommand)


def surface():
    for name, command in commands():
        yield name
        yield from (f"{name} {flag}" for parameter in command.params for flag in parameter.opts if flag[0] == "-")
    for settings in (AuditSettings, BillingSettings, ConsoleSettings, InvoicingSettings):
        yield from (f"RYOKIN_{field.upper()}" for field in settings.model_fields)
    yield "RYOKIN_LANG"
    for package in (ryokin, ryokin_streams):
        for name in package.__all__:
            yield f"{package.__name__}.{name}"
            if inspect.isfunction(function := getattr(package, name)):
                parameters = enumerate(inspect.signature(function).parameters)
                yield from (f"{package.__name__}.{name} argument {index} {argument}" for index, argument in parameters)
