"""Keys of a scenario that a release stored, and that are now read into another key or no longer mean anything."""

# An old key or table, by its dotted name, and the test that shows what becomes of it.
MIGRATED: dict[str, str] = {}


def is_migrated(key):
    return any(f"{key.split(' = ')[0]}.".startswith(f"{old}.") or key == old for old in MIGRATED)
