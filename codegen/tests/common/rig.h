/* A plant that is written by hand, under a generated controller. A trial defines NAME and UPPER, and `rates`. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define JOIN_(a, b) a##_##b
#define JOIN(a, b) JOIN_(a, b)
#define N JOIN(UPPER, STATES)
#define M JOIN(UPPER, INPUTS)
#define D JOIN(UPPER, DERIVATIVES)
#define TARGET (JOIN(UPPER, OUTPUTS) * D)
#define DT JOIN(UPPER, PERIOD)
typedef JOIN(NAME, real) real;
typedef JOIN(NAME, controller) controller;

static void rates(const double *x, const double *u, double t, double *out);

static inline controller fresh(void) {
    controller new_one;
    JOIN(NAME, init)(&new_one);
    return new_one;
}

static inline void command(controller *own, const double *x, const double *target, double *u) {
    real state[N], aim[TARGET], input[M];
    for (int i = 0; i < N; i++) state[i] = (real)x[i];
    for (int i = 0; i < TARGET; i++) aim[i] = target ? (real)target[i] : 0;
    if (JOIN(NAME, step)(own, state, target ? aim : NULL, (real)DT, input)) exit(3);
    for (int i = 0; i < M; i++) u[i] = (double)input[i];
}

/* The same from `readings`, for a model that has sensors. */
#define MEASURED(own, readings, target, u) do { \
    real input_[M]; \
    if (JOIN(NAME, step_measured)(own, readings, target, (real)DT, input_)) exit(3); \
    for (int i_ = 0; i_ < M; i_++) (u)[i_] = (double)input_[i_]; } while (0)

/* One period, by the midpoint rule in `parts`. */
static inline void advance(double *x, const double *u, double t, int parts) {
    for (int part = 0; part < parts; part++) {
        double slope[N] = {0}, middle[N], h = DT / parts;
        rates(x, u, t + part * h, slope);
        for (int i = 0; i < N; i++) middle[i] = x[i] + h / 2 * slope[i];
        rates(middle, u, t + (part + 0.5) * h, slope);
        for (int i = 0; i < N; i++) x[i] += h * slope[i];
    }
}

/* Prints the gain by rows, from differences at a fresh controller's first step. */
static inline void print_gain(const double *x, const double *target) {
    for (int row = 0; row < M; row++) {
        for (int column = 0; column < N; column++) {
            double moved[N], u[2][M];
            for (int side = 0; side < 2; side++) {
                controller own = fresh();
                for (int i = 0; i < N; i++) moved[i] = x[i] + (i == column) * (side ? 1e-6 : -1e-6);
                command(&own, moved, target, u[side]);
            }
            printf("%.9g ", (u[0][row] - u[1][row]) / 2e-6);
        }
    }
}
