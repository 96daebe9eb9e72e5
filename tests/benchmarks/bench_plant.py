from tests.plant import commonroad
from tests.plant.driving import plant, run

STEPS = 500


def test_a_step_against_commonroads_multi_body_model(race, figure):
    """One Euler step of 1 ms each, on the same car. Ours is the whole tick, with driver, sensors and frames."""
    steering = {"kind": "sine", "amplitude_deg": 1, "cycles": 1e6}
    setup, state = plant(commonroad.bmw(), {"start.speed": 20, "driver.steering": steering})

    def theirs():
        motion = commonroad.start(20)
        for _ in range(STEPS):
            motion, _ = commonroad.euler_step(motion, 0.03, 0.001)

    our_time, their_time = race(lambda: run(setup, state, STEPS * 0.001), theirs)
    figure("15-DOF plant tick, Magic Formula tyres", our_time / STEPS * 1e6, "us")
    figure("15-DOF step against CommonRoad's multi-body", their_time / our_time, "times faster", at_least=10)
