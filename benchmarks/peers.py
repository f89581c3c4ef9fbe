"""The standard sweep in other tools. Each takes its accuracy setting and returns a solver."""

import numpy as np
from scipy.integrate import odeint, solve_ivp

from benchmarks.standard import DAYS, END, GAMMA, PEOPLE, SIGMA, START, Solver, slope


def by_solve_ivp(rtol: float) -> Solver:
    return lambda betas: np.array(
        [
            solve_ivp(slope, (0, END), START, t_eval=DAYS, args=(b,), rtol=rtol).y[2].max()
            for b in betas
        ]
    )


def by_odeint(rtol: float) -> Solver:
    return lambda betas: np.array(
        [odeint(slope, START, DAYS, (b,), rtol=rtol, tfirst=True)[:, 2].max() for b in betas]
    )


def by_numpy_rk4(step: float) -> Solver:
    def solve(betas):
        y, peak = np.tile(np.array(START)[:, None], len(betas)), np.full(len(betas), START[2])
        for _ in range(END):
            for _ in range(round(1 / step)):
                k1 = np.array(slope(0, y, betas))
                k2 = np.array(slope(0, y + step / 2 * k1, betas))
                k3 = np.array(slope(0, y + step / 2 * k2, betas))
                k4 = np.array(slope(0, y + step * k3, betas))
                y += step / 6 * (k1 + 2 * (k2 + k3) + k4)
            np.maximum(peak, y[2], out=peak)
        return peak

    return solve


def by_roadrunner(rtol: float) -> Solver:
    import antimony
    import roadrunner

    values = dict(zip("SEIR", START, strict=True)) | {"b": 0.3}
    antimony.loadAntimonyString(
        f"S -> E; b * S * I / {PEOPLE}; E -> I; {SIGMA} * E; I -> R; {GAMMA} * I;"
        + ";".join(f"{name} = {value}" for name, value in values.items())
    )
    runner = roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    runner.timeCourseSelections = ["I"]
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = rtol, rtol
    runner.integrator.stiff = False

    def peak(beta):
        runner.reset()
        runner["b"] = beta
        return runner.simulate(0, END, END + 1).max()

    return lambda betas: np.array([peak(beta) for beta in betas])


def by_diffrax(rtol: float) -> Solver:
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)

    def peak(beta):
        return diffrax.diffeqsolve(
            diffrax.ODETerm(lambda t, y, b: tuple(slope(t, y, b))),
            diffrax.Tsit5(),
            t0=0,
            t1=END,
            dt0=None,
            y0=START,
            args=beta,
            saveat=diffrax.SaveAt(ts=DAYS, fn=lambda t, y, b: y[2]),
            stepsize_controller=diffrax.PIDController(rtol=rtol, atol=1e-6),
        ).ys.max()

    solve = jax.jit(jax.vmap(peak))
    return lambda betas: np.asarray(solve(betas))


def by_heyoka(tolerance: float) -> Solver:
    import heyoka

    states, width = heyoka.make_vars("s", "e", "i", "r"), 8
    start = np.tile(np.array(START)[:, None], width)
    equations = list(zip(states, slope(0, states, heyoka.par[0]), strict=True))
    integrator = heyoka.taylor_adaptive_batch(equations, start, tol=tolerance, fast_math=True)
    grid = np.tile(DAYS[:, None], width)

    def peaks(betas):
        integrator.set_time(0.0)
        integrator.state[:], integrator.pars[0] = start, betas
        return integrator.propagate_grid(grid)[-1][:, 2].max(axis=0)

    return lambda betas: np.concatenate([peaks(batch) for batch in betas.reshape(-1, width)])
