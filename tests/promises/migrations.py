"""Keys of a scenario that a release stored, and that are now read into another key or no longer mean anything."""

# An old key or table, by its dotted name, and the test that shows what becomes of it.
MIGRATED: dict[str, str] = {
    "controller.ekf.gyro_bias_spread": "test_learning.py::test_stored_bias_spreads_set_the_doubt",
    "controller.ekf.steer_bias_spread": "test_learning.py::test_stored_bias_spreads_set_the_doubt",
}


def is_migrated(key):
    return any(f"{key.split(' = ')[0]}.".startswith(f"{old}.") or key == old for old in MIGRATED)
