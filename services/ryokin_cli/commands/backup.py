"""`ryokin backup`."""

from pathlib import Path

from ryokin_app.recovery.backup import back_up, put_back
from ryokin_app.site import Site
from ryokin_cli.options import argument
from ryokin_cli.output import say, sum_up, tell
from ryokin_cli.running import site_command

FILE = argument("FILE", "The backup, such as ryokin.tar.gz.")


@site_command("backup create")
async def create(site: Site, path: Path = FILE) -> None:
    """Write Redis, the archive and the invoicing store to one file.

    The three are as of one moment, and the services can keep running.
    """
    names = await back_up(site, path)
    text = say("Wrote {path}, with {names:, }.", path=path, names=names)
    sum_up({"file": path, "holds": names}, text)


@site_command("backup restore")
def restore(site: Site, path: Path = FILE) -> None:
    """Put a backup into a data folder that has no data."""
    names = put_back(site, path)
    folder = site.settings.private_dir()
    text = say("Put {names:, } into {folder}.", names=names, folder=folder)
    sum_up({"data_dir": folder, "holds": names}, text)
    tell(
        "If a newer archive or invoicing store survives, copy it in and "
        "run `ryokin audit restore --merge` before any worker."
    )
    tell("Otherwise, invoices that were issued after the backup are forgotten. Take care not to send them again.")
