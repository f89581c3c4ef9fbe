# Try:  seir run sfu_toy
#       seir sweep sfu_toy --param rho=0.2:1:9
name: Flattening the curve
description: SEIR in shares of the population, with a factor for social distancing.
source: J. Stockie, lecture at Simon Fraser University, 2020.

model:
  compartments: [S, E, I, R]    # susceptible, exposed (not yet infectious), infectious, recovered
  flows:                        # FROM -> TO at a share of the population a day
    infection: S -> E at rho * beta * S * I
    onset: E -> I at alpha * E
    recovery: I -> R at gamma * I

parameters:                     # R0 = rho * beta / gamma = 3.5
  alpha: 0.2                    # 1 / days from infection to being infectious
  beta: 1.75                    # people whom one case infects a day, while all are susceptible
  gamma: 0.5                    # 1 / days infectious
  rho: 1                        # contacts kept: 1 is normal life, 0 is meeting nobody

initial:
  S: 1 - I
  I: 1/10000

time:
  end: 100                      # days; the slower outbreaks below are not over by then

solver:
  method: euler
  step: 0.1

what_if:                        # each is the baseline with these changes
  rho 0.8: {rho: 0.8}
  rho 0.6: {rho: 0.6}
  gamma 0.05: {gamma: 0.05}
  alpha 0.05: {alpha: 0.05}
  both 0.05: {alpha: 0.05, gamma: 0.05}

metrics:
  peak_infectious: peak(I)
  peak_day: peak_time(I)
  ever_infected: final(R)       # leaves out those who are still in E or I on the last day

labels:                         # what tables and plots call them
  S: Susceptible
  E: Exposed
  I: Infectious
  R: Recovered
  infection: New infections
  onset: Becoming infectious
  recovery: Recoveries
  alpha: Rate of onset
  beta: Transmission rate
  gamma: Recovery rate
  rho: Share of contacts kept
  peak_infectious: Infectious at peak
  peak_day: Day of the peak
  ever_infected: Share ever infected
