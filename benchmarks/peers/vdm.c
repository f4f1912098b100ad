/* The RK4 step of numpy_baseline/vehicle.py, written for a compiler to vectorise over members.
 * c_header.py writes aircraft.h: `real`, the sizes, and the aircraft's numbers. */

#include <tgmath.h>

#include "aircraft.h"

/* The loop over members vectorises only if nothing inside it is left as a call or a loop. */
#define INLINE static inline __attribute__((always_inline))
#define EACH(i, count) _Pragma("GCC unroll 32") for (int i = 0; i < (count); i++)

/* Rows of a state, whose position counts from the start. */
enum { POSITION = 0, HEIGHT = 2, VELOCITY = 3, ATTITUDE = 6, RATE = 10, STATES = 13 };
/* Rows of an input sample. */
enum { SURFACE = 0, THROTTLE = 4, WIND = THROTTLE + ENGINES, WIND_RATE = WIND + 3, INPUTS = WIND + 6 };
/* Rows of the surroundings, which hold for the whole run. */
enum { PER_METRE = 0, TRANSPORT = 3, EARTH_NORTH = 6, EARTH_DOWN, GRAVITY, DENSITY, GRADIENT, FROZEN };
/* The loads that RESPONSE multiplies. */
enum { FORCE = 0, MOMENT = 3, RATE_PRODUCT = 6, THRUST = 12, LOADS = THRUST + ENGINES };

typedef real Row[MEMBERS];

INLINE real dot(const real a[3], const real b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

INLINE real cross(const real a[3], const real b[3], int axis) {
    int next = (axis + 1) % 3, last = (axis + 2) % 3;
    return a[next] * b[last] - a[last] * b[next];
}

INLINE real at_least(real x, real low) { return x < low ? low : x; }

INLINE real at_most(real x, real high) { return x > high ? high : x; }

INLINE real limited_angle(real half_tangent, const real limits[2]) {
    real t = at_most(at_least(half_tangent, limits[0]), limits[1]), sum = 0;
    EACH(i, ARCTANGENT_TERMS) sum = sum * (t * t) + ARCTANGENT[i];
    return t * sum;
}

INLINE void rotation_matrix(const real q[4], real r[3][3]) {
    const real *u = q + 1;
    EACH(i, 3) {
        int j = (i + 1) % 3, k = (i + 2) % 3;
        r[i][i] = 1 - 2 * u[j] * u[j] - 2 * u[k] * u[k];
        r[j][i] = 2 * u[i] * u[j] + 2 * u[k] * q[0];
        r[i][j] = 2 * u[i] * u[j] - 2 * u[k] * q[0];
    }
}

INLINE void aerodynamic_loads(const real air[3], const real rate[3], const real input[INPUTS],
                              real density, real loads[LOADS]) {
    real u = air[0], v = air[1], w = air[2];
    real planar_squared = u * u + w * w, speed_squared = planar_squared + v * v;
    real planar = sqrt(planar_squared), speed = sqrt(speed_squared);
    real per_both = 1 / (planar * speed), per_speed = planar * per_both;
    real sin_beta = v * per_speed, cos_beta = planar * per_speed;

    real variables[9], c[6];
    variables[0] = limited_angle(w / at_least(planar + u, (real)1e-6), ALPHA_HALF_TANGENTS);
    variables[1] = limited_angle(v / (speed + planar), BETA_HALF_TANGENTS);
    EACH(i, 3) variables[2 + i] = (rate[i] - input[WIND_RATE + i]) * HALF_LENGTHS[i] * per_speed;
    EACH(i, 4) variables[5 + i] = input[SURFACE + i];
    coefficients(variables, c);

    real side = c[1], lift = c[2], excess = lift - LIFT_AT_LEAST_DRAG;
    real drag = c[0] + INDUCED_DRAG * excess * excess;
    real pressure = density * speed_squared, scale = pressure * speed * per_both;
    real rearward = drag * cos_beta + side * sin_beta;
    loads[FORCE] = (lift * w - rearward * u) * scale;
    loads[FORCE + 1] = (side * cos_beta - drag * sin_beta) * pressure;
    loads[FORCE + 2] = -(lift * u + rearward * w) * scale;
    EACH(i, 3) loads[MOMENT + i] = c[3 + i] * pressure;
}

INLINE void derivative(const real x[STATES], const real input[INPUTS], const real frozen[FROZEN],
                       real slope[STATES]) {
    const real *velocity = x + VELOCITY, *q = x + ATTITUDE, *rate = x + RATE;
    real r_nb[3][3], air[3], loads[LOADS], response[6];
    rotation_matrix(q, r_nb);
    EACH(i, 3) {
        air[i] = dot(LEVER_ARM_VELOCITY[i], rate);
        EACH(j, 3) air[i] += r_nb[j][i] * (velocity[j] - input[WIND + j]);
    }
    real density = frozen[DENSITY] + frozen[GRADIENT] * x[HEIGHT];

    aerodynamic_loads(air, rate, input, density, loads);
    EACH(i, 6) loads[RATE_PRODUCT + i] = rate[RATE_PAIRS[i][0]] * rate[RATE_PAIRS[i][1]];
    EACH(i, ENGINES) {
        real lapse = density / sqrt(dot(air, air) + THRUST_KNEES[i] * THRUST_KNEES[i]);
        loads[THRUST + i] = input[THROTTLE + i] * lapse;
    }
    EACH(i, 6) {
        response[i] = 0;
        EACH(j, LOADS) response[i] += RESPONSE[i][j] * loads[j];
    }

    real frame[3] = {frozen[TRANSPORT] * velocity[1] + frozen[EARTH_NORTH],
                     frozen[TRANSPORT + 1] * velocity[0],
                     frozen[TRANSPORT + 2] * velocity[1] + frozen[EARTH_DOWN]};
    real coriolis[3] = {frame[0] + frozen[EARTH_NORTH], frame[1], frame[2] + frozen[EARTH_DOWN]};
    real total[3], relative[3];
    EACH(i, 3) total[i] = rate[i] + frame[i], relative[i] = rate[i] - frame[i];
    EACH(i, 3) {
        slope[POSITION + i] = velocity[i] * frozen[PER_METRE + i];
        slope[VELOCITY + i] = dot(r_nb[i], response) - cross(coriolis, velocity, i);
        slope[ATTITUDE + 1 + i] = (q[0] * relative[i] + cross(q + 1, total, i)) / 2;
        slope[RATE + i] = response[3 + i];
    }
    slope[VELOCITY + 2] += frozen[GRAVITY];
    slope[ATTITUDE] = -dot(q + 1, relative) / 2;
}

/* One of RK4's four stages for all members. Looping over members within a stage gives the
 * processor independent work to overlap with each member's square roots and divisions. */
INLINE void stage(int index, Row *restrict state, Row *restrict trial, Row *restrict sum,
                  const Row *restrict early, const Row *restrict late,
                  const Row *restrict surroundings, real dt) {
    for (int m = 0; m < MEMBERS; m++) {
        real x[STATES], input[INPUTS], frozen[FROZEN], slope[STATES];
        EACH(i, STATES) x[i] = index == 0 ? state[i][m] : trial[i][m];
        EACH(i, INPUTS) {
            real middle = (early[i][m] + late[i][m]) / 2;
            input[i] = index == 0 ? early[i][m] : index == 3 ? late[i][m] : middle;
        }
        EACH(i, FROZEN) frozen[i] = surroundings[i][m];
        derivative(x, input, frozen, slope);
        EACH(i, STATES) {
            if (index == 3) {
                state[i][m] += dt / 6 * (sum[i][m] + slope[i]);
            } else {
                sum[i][m] = index == 0 ? slope[i] : sum[i][m] + 2 * slope[i];
                trial[i][m] = state[i][m] + (index == 2 ? dt : dt / 2) * slope[i];
            }
        }
    }
}

/* Step `state` in place through `steps` + 1 samples, and normalise its attitude at the end. */
void fly(Row *restrict state, const Row *restrict samples, const Row *restrict surroundings,
         int steps, double dt) {
    static _Alignas(64) Row trial[STATES], sum[STATES];
    for (int step = 0; step < steps; step++, samples += INPUTS) {
        stage(0, state, trial, sum, samples, samples + INPUTS, surroundings, dt);
        stage(1, state, trial, sum, samples, samples + INPUTS, surroundings, dt);
        stage(2, state, trial, sum, samples, samples + INPUTS, surroundings, dt);
        stage(3, state, trial, sum, samples, samples + INPUTS, surroundings, dt);
    }
    for (int m = 0; m < MEMBERS; m++) {
        real squared = 0;
        EACH(i, 4) squared += state[ATTITUDE + i][m] * state[ATTITUDE + i][m];
        EACH(i, 4) state[ATTITUDE + i][m] /= sqrt(squared);
    }
}
