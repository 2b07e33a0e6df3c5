/* Prints the starts recovered of 400, and the cost from near the equilibrium: ours, then those of a gain from SciPy. */
#include <stdio.h>

#include "cart_pole.c"

static const double WIDTH[4] = {2, 1.3, 3, 4};
static const double GAIN[4] = {-24.092556, -144.394547, -30.236023, -33.521025};

/* The cost, or -1 if the pole is not brought back. */
static double run(const double *start, double share, int ours) {
    double x[4], cost = 0, worst = 0;
    cart_pole_controller controller;
    cart_pole_init(&controller);
    for (int i = 0; i < 4; i++) x[i] = start[i] * share;
    for (int step = 0; step < 2000 && worst < 20; step++) {
        float state[4], force = 0;
        for (int i = 0; i < 4; i++) state[i] = (float)x[i], force -= (float)(GAIN[i] * x[i]);
        if (ours && cart_pole_step(&controller, state, NULL, 0.01f, &force)) return -1;
        const double push = ours ? (double)force : fmax(-60, fmin(60, (double)force));
        if (fabs(push) > 60) return -1;
        for (int part = 0; part < 40; part++) {
            const double s = sin(x[1]), c = cos(x[1]), h = 0.01 / 40;
            const double cart = (push + 0.1 * s * (0.5 * x[3] * x[3] - 9.81 * c)) / (1 + 0.1 * s * s);
            x[2] += h * cart, x[3] += h * (9.81 * s - c * cart) / 0.5;
            x[0] += h * x[2], x[1] += h * x[3];
        }
        worst = 0, cost += pow(push / 60, 2);
        for (int i = 0; i < 4; i++) worst = fmax(worst, fabs(x[i]) / WIDTH[i]), cost += pow(x[i] / WIDTH[i], 2);
    }
    return worst < 0.02 ? cost : -1;
}

int main(void) {
    for (int ours = 1; ours >= 0; ours--) {
        double recovered = 0, cost = 0, start[4];
        for (int trial = 1; trial <= 400; trial++) {
            for (int i = 0; i < 4; i++) start[i] = WIDTH[i] * (2 * fmod(trial * sqrt((double[]){2, 3, 5, 7}[i]), 1) - 1);
            recovered += run(start, 1, ours) >= 0;
            cost += trial <= 20 ? run(start, 0.02, ours) : 0;
        }
        printf("%g %g ", recovered, cost);
    }
    return 0;
}
