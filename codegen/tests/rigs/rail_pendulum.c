/* The rig, written by hand: its own parameters for each start, two encoders, a delay, and the ends of the rail.
 * Prints the share recovered and the mean chatter: with the declared delay, with one step more, and with twenty more. */
#include <stdio.h>
#include <stdlib.h>

#include "rail_pendulum.c"

enum { STARTS = 600, STEPS = 3000, LATE = STEPS / 4, PARTS = 4 };
static const double TURN = 6.283185307179586, DT = 0.005;

static double spread(double size) { return size * (2.0 * rand() / RAND_MAX - 1); }

/* The chatter, or −1 if it is not recovered. */
static double run(int delay) {
    const double cart = 0.94 * (1 + spread(0.15)), length = 0.33 * (1 + spread(0.1));
    const double motor = 1.72 * (1 + spread(0.15)), drag = 13.1 * (1 + spread(0.3));
    double x = spread(0.25), theta = spread(0.35), v = spread(0.4), omega = spread(1), sum = 0, squares = 0;
    float line[32] = {0};
    rail_pendulum_controller controller;
    rail_pendulum_init(&controller);
    for (int step = 0; step < STEPS; step++) {
        const double counted = 0.001534 * round(theta / 0.001534);
        const float readings[] = {(float)(2.3e-5 * round(x / 2.3e-5)), (float)(counted - TURN * floor(counted / TURN))};
        if (rail_pendulum_step_measured(&controller, readings, NULL, (float)DT, &line[(step + delay) % 32])) return -1;
        const double volts = (double)line[step % 32];
        for (int part = 0; part < PARTS; part++) {
            const double mass = cart + 0.23, link = 0.23 * length * cos(theta), swing = 0.0079 + 0.23 * length * length;
            const double force = motor * volts - drag * v + 0.23 * length * omega * omega * sin(theta);
            const double torque = 0.23 * 9.81 * length * sin(theta) - 0.0024 * omega, h = DT / PARTS;
            const double determinant = mass * swing - link * link;
            const double dv = h * (swing * force - link * torque) / determinant, dw = h * (mass * torque - link * force) / determinant;
            x += h * (v + dv / 2), theta += h * (omega + dw / 2), v += dv, omega += dw;
        }
        if (fabs(x) > 0.4) return -1;
        if (step < STEPS - LATE) continue;
        if (fabs(x) > 0.03 || fabs(remainder(theta, TURN)) > 0.05) return -1;
        sum += volts / 24, squares += volts * volts / (24 * 24);
    }
    return sqrt(squares / LATE - sum * sum / (LATE * LATE));
}

int main(void) {
    const int delays[] = {2, 3, 22};
    for (int at = 0; at < 3; at++) {
        double recovered = 0, chatter = 0;
        for (int start = 0; start < STARTS; start++) {
            const double found = run(delays[at]);
            if (found >= 0) recovered++, chatter += found;
        }
        printf("%g %g\n", recovered / STARTS, chatter / fmax(recovered, 1));
    }
    return 0;
}
