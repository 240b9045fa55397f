"""Name what an alert or a verdict is about, in the same way in digests and on the terminal."""


def subject(device_id: str | None, site: str | None) -> str:
    """A device with its site, since a crew needs both; else the site, or the fleet."""
    if device_id and site:
        return f"{device_id} ({site})"
    return device_id or site or "the whole fleet"
