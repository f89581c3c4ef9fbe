# Not an epidemic: one equation whose solution is known, so that a method's error can be seen.
#
# Try:  seir run sfu_euler
#       seir run sfu_euler --method rk4
#       seir compare sfu_euler --methods euler,heun,rk4,pece
name: Euler's method against an exact solution
description: The equation u' = t u - t^3/3, solved in nine steps.
source: J. Stockie, lecture at Simon Fraser University, 2020.

model:
  equations:                    # each variable, and its derivative
    u: t * u - t^3 / 3
  exact:                        # right only for u = 0.5 at the start: change the two together
    u: (4 + 2 * t^2 - exp(t^2 / 2)) / 6

initial: {u: 0.5}

time:
  end: 2.25
  unit: time                    # not days
  every: 0.25                   # a row of output at each step

solver:
  method: euler
  step: 0.25                    # halve it, and the error falls by about half

metrics:
  final_u: final(u)

labels:                         # what tables and plots call them
  final_u: u at the end
