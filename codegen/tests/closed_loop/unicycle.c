/* Prints the largest late error round a circle, the largest input after stopping, and the status of a bad step. */
#include <stdio.h>

#include "unicycle.c"

int main(void) {
    double x[3] = {0.3, -0.5, 1}, worst = 0, largest = 0;
    float state[3], input[2], target[2 * UNICYCLE_DERIVATIVES];
    unicycle_controller controller;
    unicycle_init(&controller);
    for (int step = 0; step < 6000; step++) {
        const double angle = step * 0.005;
        for (int i = 0; i < 3; i++) state[i] = (float)x[i];
        for (int k = 0; k < UNICYCLE_DERIVATIVES; k++) {
            target[k] = (float)(2 * pow(0.5, k) * sin(angle + k * acos(0.0)));
            target[UNICYCLE_DERIVATIVES + k] = (float)(2 * (k == 0) - 2 * pow(0.5, k) * cos(angle + k * acos(0.0)));
        }
        /* At rest, where the second half ends, B_low is singular. */
        if (unicycle_step(&controller, state, step < 3000 ? target : NULL, 0.01f, input)) return 1;
        if (step > 1000 && step < 3000) worst = fmax(worst, hypot(x[0] - 2 * sin(angle), x[1] - 2 + 2 * cos(angle)));
        largest = fmax(largest, fmax(fabs((double)input[0]) / 3, fabs((double)input[1]) / 4));
        const double heading = x[2] + 0.005 * (double)input[1];
        x[0] += 0.01 * (double)input[0] * cos(heading), x[1] += 0.01 * (double)input[0] * sin(heading), x[2] += 0.01 * (double)input[1];
    }
    const unicycle_controller before = controller;
    state[1] = NAN;
    const int status = unicycle_step(&controller, state, NULL, 0.01f, input);
    printf("%g %g %g %d %d", worst, largest, hypot(x[0], x[1]), status, memcmp(&before, &controller, sizeof before));
    return 0;
}
