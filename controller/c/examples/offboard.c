/* Takes off through an autopilot that follows body rates, and flies north at 1 m/s from one of PX4's setpoints.
 * The plant moves in the north-down plane. It exits non-zero unless that succeeds and bad input is refused. */
#include <math.h>
#include <stdio.h>

#include "koopman.h"

static KoopmanController controller;

int main(void) {
    KoopmanVehicle vehicle = {
        .mass = 0.5f,
        .inertia = {{3.65e-3f, 0, 0}, {0, 3.68e-3f, 0}, {0, 0, 7.03e-3f}},
        .thrust_coefficient = 5.57e-6f,
        .torque_coefficient = 1.36e-7f,
        .max_speed = 800,
    };
    /* It is taken to slew its targets as ArduCopter does. PX4 and ArduPilot make thrust linear, so there is no curve. */
    const KoopmanInnerLoop inner = {.rate_lag = {0.05f, 0.05f, 0.1f}, .loop_rate = 100};
    const KoopmanNoise noise = {.position = 0.001f, .velocity = 0.01f, .attitude = 0.002f, .angular_velocity = 0.01f};
    const float dt = 0.01f, full_thrust = 4 * vehicle.thrust_coefficient * vehicle.max_speed * vehicle.max_speed;
    KoopmanTuning tuning;
    KoopmanFault fault = {.text = "no such layout"};
    if (koopman_set_layout(&vehicle, KOOPMAN_LAYOUT_PX4, 0.17f) != KOOPMAN_STATUS_OK ||
        koopman_default_tuning(&vehicle, 1 / dt, 0, &tuning, &fault) != KOOPMAN_STATUS_OK ||
        koopman_init_with_noise(&controller, &vehicle, &tuning, &noise, &fault) != KOOPMAN_STATUS_OK ||
        koopman_check_inner_loop(&inner, &fault) != KOOPMAN_STATUS_OK) {
        fprintf(stderr, "refused: %s\n", fault.text);
        return 1;
    }

    KoopmanTuning outdoor;
    KoopmanMargins margins, wide;
    const KoopmanLimitedLoop unlimited = {inner, {INFINITY, INFINITY, INFINITY}};
    const KoopmanSensors satellites = {.noise = noise, .fix_rate = 10};
    if (koopman_outdoor_tuning(&vehicle, 1 / dt, 0, &outdoor, &fault) != KOOPMAN_STATUS_OK ||
        koopman_margins(&vehicle, &tuning, NULL, &unlimited, &margins, &fault) != KOOPMAN_STATUS_OK ||
        koopman_margins(&vehicle, &outdoor, &satellites, &unlimited, &wide, &fault) != KOOPMAN_STATUS_OK ||
        !(wide.fix_delay > margins.fix_delay)) {
        return 1;
    }
    printf("positions may be %.0f ms late, or %.0f ms with the outdoor tuning\n", 1e3 * margins.fix_delay, 1e3 * wide.fix_delay);

    /* It starts on the ground, and finds out the rest for itself. */
    koopman_set_contact(&controller, KOOPMAN_CONTACT_GROUND);
    koopman_set_contact(&controller, KOOPMAN_CONTACT_DETECT);
    const bool stood = koopman_on_ground(&controller);

    /* North by speed, east and down by position. */
    KoopmanPx4Setpoint px4 = {.position = {NAN, 0, -1}, .velocity = {1, NAN, NAN}, .acceleration = {NAN, NAN, NAN}};
    KoopmanSetpoint setpoint;
    if (koopman_setpoint_from_px4(&px4, &setpoint) != KOOPMAN_STATUS_OK) {
        return 1;
    }

    KoopmanState ned = {.attitude = {.w = 1}}, state;
    KoopmanTargets targets;
    float pitch = 0;
    for (int step = 0; step < 800; step++) {
        state = koopman_state_from_ned_frd(ned);
        const KoopmanStatus status = koopman_step_outer(&controller, &inner, &state, &setpoint, NULL, dt, &targets);
        if (status != KOOPMAN_STATUS_OK) {
            fprintf(stderr, "step %d: %s\n", step, koopman_status_text(status));
            return 1;
        }

        /* The autopilot and the vehicle see only what SET_ATTITUDE_TARGET carries. */
        const float lift = targets.mavlink.thrust * full_thrust / vehicle.mass;
        ned.angular_velocity[1] += (targets.mavlink.body_rates[1] - ned.angular_velocity[1]) * dt / inner.rate_lag[1];
        pitch += ned.angular_velocity[1] * dt;
        ned.attitude = (KoopmanQuaternion){.w = cosf(pitch / 2), .y = sinf(pitch / 2)};
        ned.velocity[0] -= lift * sinf(pitch) * dt;
        ned.velocity[2] += (9.81f - lift * cosf(pitch)) * dt;
        if (ned.position[2] >= 0 && ned.velocity[2] > 0) {
            ned.velocity[2] = 0;
        }
        ned.position[0] += ned.velocity[0] * dt;
        ned.position[2] += ned.velocity[2] * dt;
    }
    printf("after 8 s: %.4f m/s north, %.4f m up\n", ned.velocity[0], -ned.position[2]);
    KoopmanDiagnostics found;
    const bool calm = koopman_diagnostics(&controller, &found) == KOOPMAN_STATUS_OK && found.back_offs == 0;
    const bool flew = stood && calm && !koopman_on_ground(&controller) && fabsf(ned.velocity[0] - 1) < 0.01f &&
                      fabsf(ned.position[2] + 1) < 0.01f && vehicle.rotors[0].y < 0 && !vehicle.rotors[0].clockwise;

    KoopmanCommand command;
    const KoopmanMeasurements reading = {.has_specific_force = true, .specific_force = {0, 0, 9.81f}};
    const KoopmanMeasurements three_rotors = {.rotor_count = 3};
    const KoopmanSetpoint no_such_hold = {.axes = {0, 7, 0}};
    const KoopmanInnerLoop no_lag = {.loop_rate = 100};
    px4.velocity[0] = NAN;
    const KoopmanLimitedLoop no_limit_given = {.inner = inner};
    const bool refusals_hold =
        koopman_init_with_sensors(&controller, &vehicle, &outdoor, &satellites, NULL) == KOOPMAN_STATUS_OK &&
        koopman_set_reset_counter(&controller, 1) == KOOPMAN_STATUS_OK &&
        koopman_step_outer_limited(&controller, &unlimited, &state, &setpoint, NULL, dt, &targets) == KOOPMAN_STATUS_OK &&
        koopman_step_outer_limited(&controller, &no_limit_given, &state, &setpoint, NULL, dt, &targets) == KOOPMAN_STATUS_BAD_DESIGN &&
        koopman_step_with(&controller, &state, &setpoint, &reading, dt, &command) == KOOPMAN_STATUS_OK &&
        koopman_step_with(&controller, &state, &setpoint, &three_rotors, dt, &command) == KOOPMAN_STATUS_BAD_STATE &&
        koopman_step_with(&controller, &state, &no_such_hold, NULL, dt, &command) == KOOPMAN_STATUS_BAD_REFERENCE &&
        koopman_step_outer(&controller, &no_lag, &state, &setpoint, NULL, dt, &targets) == KOOPMAN_STATUS_BAD_DESIGN &&
        koopman_setpoint_from_px4(&px4, &setpoint) == KOOPMAN_STATUS_BAD_REFERENCE &&
        koopman_set_layout(&vehicle, 99, 0.17f) == KOOPMAN_STATUS_BAD_DESIGN;
    printf("bad input is %s\n", refusals_hold ? "refused" : "NOT refused");
    return flew && refusals_hold ? 0 : 1;
}
