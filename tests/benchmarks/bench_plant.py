from tests.plant import commonroad
from tests.plant.driving import plant, run

# Rounds of about equal length, so that neither side's set-up counts for more than the other's.
OUR_STEPS, THEIR_STEPS = 15_000, 500


def test_a_step_against_commonroads_multi_body_model(race, figure):
    """One Euler step of 1 ms each, on the same car. Ours is the whole tick, with driver, sensors and frames."""
    steering = {"kind": "sine", "amplitude_deg": 1, "cycles": 1e6}
    setup, state = plant(commonroad.bmw(), {"start.speed": 20, "driver.steering": steering})

    def theirs():
        motion = commonroad.start(20)
        for _ in range(THEIR_STEPS):
            motion, _ = commonroad.euler_step(motion, 0.03, 0.001)

    ours_in_all, theirs_in_all = race(lambda: run(setup, state, OUR_STEPS * 0.001), theirs)
    assert abs(state.motion.vx - 20) < 0.1, "a car that has stopped or tipped takes less work"
    our_time, their_time = ours_in_all / OUR_STEPS, theirs_in_all / THEIR_STEPS
    figure("15-DOF plant tick, Magic Formula tyres", our_time * 1e6, "us")
    figure("15-DOF step against CommonRoad's multi-body", their_time / our_time, "times faster", at_least=30)
