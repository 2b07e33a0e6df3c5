/* Climbs a Hummingbird 1 m on a one-axis plant, with a payload that the controller is not told of.
 * It exits non-zero unless the climb succeeds and bad input is refused. */
#include <math.h>
#include <stdio.h>

#include "koopman.h"

static KoopmanController controller;

int main(void) {
    const KoopmanVehicle vehicle = {
        .mass = 0.5f,
        .inertia = {{3.65e-3f, 0, 0}, {0, 3.68e-3f, 0}, {0, 0, 7.03e-3f}},
        .rotor_count = 4,
        .rotors = {{0.12f, 0.12f, true}, {0.12f, -0.12f, false}, {-0.12f, -0.12f, true}, {-0.12f, 0.12f, false}},
        .thrust_coefficient = 5.57e-6f,
        .torque_coefficient = 1.36e-7f,
        .max_speed = 1500,
    };
    const float dt = 0.002f, true_mass = 0.6f;
    KoopmanTuning tuning;
    KoopmanFault fault;
    if (koopman_default_tuning(&vehicle, 1 / dt, 0, &tuning, &fault) != KOOPMAN_STATUS_OK ||
        koopman_init(&controller, &vehicle, &tuning, &fault) != KOOPMAN_STATUS_OK) {
        fprintf(stderr, "refused: %s\n", fault.text);
        return 1;
    }

    KoopmanState state = {.attitude = {.w = 1}};
    const KoopmanReference reference = {.position = {0, 0, 1}};
    KoopmanCommand command;
    for (int step = 0; step < 2500; step++) {
        const KoopmanStatus status = koopman_step(&controller, &state, &reference, dt, &command);
        if (status != KOOPMAN_STATUS_OK) {
            fprintf(stderr, "step %d: %s\n", step, koopman_status_text(status));
            return 1;
        }
        float thrust = 0;
        for (int rotor = 0; rotor < 4; rotor++) {
            thrust += vehicle.thrust_coefficient * command.speeds[rotor] * command.speeds[rotor];
        }
        state.velocity[2] += (thrust / true_mass - 9.81f) * dt;
        state.position[2] += state.velocity[2] * dt;
    }
    printf("height after 5 s: %.4f m\n", state.position[2]);
    const bool arrived = fabsf(state.position[2] - 1) < 1e-3f;

    static KoopmanController never_started;
    tuning.gains[1] = -3;
    const bool refusals_hold =
        koopman_step(&controller, &state, &reference, NAN, &command) == KOOPMAN_STATUS_BAD_TIME_STEP &&
        koopman_step(&controller, NULL, &reference, dt, &command) == KOOPMAN_STATUS_NULL_POINTER &&
        koopman_step(&never_started, &state, &reference, dt, &command) == KOOPMAN_STATUS_NOT_INITIALISED &&
        koopman_init(&controller, &vehicle, &tuning, &fault) == KOOPMAN_STATUS_UNSTABLE && fault.pole[0] == 3;
    printf("bad input is %s\n", refusals_hold ? "refused" : "NOT refused");
    return arrived && refusals_hold ? 0 : 1;
}
