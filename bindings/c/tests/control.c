// The control solver against closed forms. One step of x1 = x0 + u costs (x0^2 + u^2 + x1^2) / 2.
#include "check.h"

static const double one = 1, no_limit = INFINITY;

static int near(double x, double expected) { return fabs(x - expected) < 1e-6; }

static tilechol_control_problem *integrator(int64_t horizon) {
    tilechol_control_problem *problem;
    OK(tilechol_control_problem_new(horizon, 1, 1, &problem));
    for (int field = TILECHOL_CONTROL_A; field <= TILECHOL_CONTROL_R; field++)
        OK(tilechol_control_problem_set(problem, field, &one, 1));
    return problem;
}

static void one_step(int algorithm) {
    tilechol_control_problem *problem = integrator(1);
    tilechol_control_settings *settings;
    tilechol_control_solver *solver;
    tilechol_control_solution found;
    const double start = 4, least = -1, two = 2, three_and_a_half = 3.5;
    tilechol_control_bounds bounds = {&least, &no_limit, NULL, NULL};
    OK(tilechol_control_settings_new(&settings));
    OK(tilechol_control_settings_set_algorithm(settings, algorithm));
    OK(tilechol_control_settings_set_threads(settings, 1));
    OK(tilechol_control_problem_set_input_bounds(problem, &bounds, 1));
    OK(tilechol_control_solver_new(problem, settings, &solver));
    OK(tilechol_control_solver_solve(solver, &start, &found));
    CHECK(found.status == TILECHOL_CONTROL_SOLVED && near(found.objective, 13));
    CHECK(near(found.inputs[0], -1) && near(found.input_multipliers[0], -2));
    CHECK(near(found.dynamics_multipliers[0], 3) && found.primal_residual <= 1e-8);

    OK(tilechol_control_solver_solve(solver, found.states + 1, &found));
    CHECK(near(found.states[0], 3) && near(found.states[1], 2));

    // Below -1 the gradient is 2 u + 4 + 2 (u + 1).
    bounds.quadratic_penalty = &two;
    OK(tilechol_control_problem_set_input_bounds(problem, &bounds, 1));
    OK(tilechol_control_solver_set_problem(solver, problem));
    OK(tilechol_control_solver_solve(solver, &start, &found));
    CHECK(found.status == TILECHOL_CONTROL_SOLVED && near(found.inputs[0], -1.5));

    const tilechol_control_bounds high = {&three_and_a_half, &no_limit, NULL, NULL};
    OK(tilechol_control_problem_set_state_bounds(problem, &high, 1));
    OK(tilechol_control_solver_set_problem(solver, problem));
    OK(tilechol_control_solver_solve(solver, &start, &found));
    CHECK(near(found.inputs[0], -0.5) && near(found.state_multipliers[0], -3));

    OK(tilechol_control_problem_set_terminal_constraints(problem, 1, &one, &high));
    FAILS(tilechol_control_solver_set_problem(solver, problem), INVALID_INPUT, "constraints");
    tilechol_control_solver_free(solver);
    tilechol_control_settings_free(settings);
    tilechol_control_problem_free(problem);
}

static void stages_and_verdicts(void) {
    tilechol_control_problem *problem = integrator(3);
    tilechol_control_settings *settings;
    tilechol_control_solver *solver;
    tilechol_control_solution found;
    // The rows C x + D u = x + u fix each next state.
    const double start = 0, ones[] = {1, 1, 1}, path[] = {1, 3, 2}, other[] = {5, 6, 4};
    for (int pass = 0; pass < 2; pass++) {
        const tilechol_control_bounds fixed = {pass ? path : other, pass ? path : other, NULL, NULL};
        OK(tilechol_control_problem_set_constraints(problem, 1, ones, ones, &fixed, 3));
    }
    OK(tilechol_control_solver_new(problem, NULL, &solver));
    OK(tilechol_control_solver_solve(solver, &start, &found));
    CHECK(near(found.inputs[0], 1) && near(found.inputs[1], 2) && near(found.inputs[2], -1));

    const double least = -1;
    const tilechol_control_bounds small = {&least, &one, NULL, NULL};
    OK(tilechol_control_problem_set_input_bounds(problem, &small, 1));
    OK(tilechol_control_solver_set_problem(solver, problem));
    OK(tilechol_control_solver_solve(solver, &start, &found));
    CHECK(found.status == TILECHOL_CONTROL_INFEASIBLE && isnan(found.inputs[0]));
    tilechol_control_solver_free(solver);

    OK(tilechol_control_settings_new(&settings));
    OK(tilechol_control_settings_set_time_limit(settings, 0));
    OK(tilechol_control_solver_new(problem, settings, &solver));
    OK(tilechol_control_solver_solve(solver, &start, &found));
    CHECK(found.status == TILECHOL_CONTROL_OUT_OF_TIME && found.primal_residual > 1e-8);

    FAILS(tilechol_control_settings_set_time_limit(settings, -1), INVALID_OPTION, "time limit");
    FAILS(tilechol_control_settings_set_method(settings, 3), INVALID_OPTION, "3 is no");
    FAILS(tilechol_control_problem_set(problem, 12, ones, 1), INVALID_OPTION, "12 is no");
    FAILS(tilechol_control_problem_set(problem, TILECHOL_CONTROL_A, NULL, 1), INVALID_INPUT, "null");
    FAILS(tilechol_control_problem_set(problem, TILECHOL_CONTROL_A, ones, 9), INVALID_INPUT, "horizon");
    FAILS(tilechol_control_solver_solve(solver, &no_limit, &found), INVALID_INPUT, "initial state");
    tilechol_control_solver_free(solver);
    OK(tilechol_control_problem_set(problem, TILECHOL_CONTROL_B, NULL, 0));
    FAILS(tilechol_control_solver_new(problem, NULL, &solver), INVALID_INPUT, "B");
    tilechol_control_settings_free(settings);
    tilechol_control_problem_free(problem);
}

int main(void) {
    one_step(TILECHOL_CONTROL_INTERIOR_POINT);
    one_step(TILECHOL_CONTROL_AUGMENTED_LAGRANGIAN);
    stages_and_verdicts();
    printf("%d passed, %d failed\n", passed, failed);
    return failed > 0;
}
