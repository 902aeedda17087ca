"""Where every read has gone, and whether the services keep up."""

from ryokin_app.site import Site
from ryokin_streams.health import Health, health_of


async def status(site: Site, *, recount: bool = True) -> Health:
    async with site.redis() as connection:
        return await health_of(connection, recount=recount)
