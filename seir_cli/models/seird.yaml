name: SEIRD
description: SEIR in which some of the infectious die.

model:
  # Susceptible, exposed (not yet infectious), infectious, recovered, dead.
  compartments: [S, E, I, R, D]
  define:
    N: S + E + I + R            # the dead meet nobody
    infectious_share: I / N     # the chance that someone you meet is infectious
  flows:                        # FROM -> TO at people a day
    infection: S -> E at beta * S * infectious_share
    onset: E -> I at sigma * E
    recovery: I -> R at gamma * I
    death: I -> D at mu * I

# Example values: put in your own.
parameters:
  population: 100000
  beta: 0.4                     # people whom one case infects a day, while all are susceptible
  sigma: 1/4                    # 1 / days from infection to being infectious
  gamma: 1/7                    # recoveries a day, per infectious person
  mu: 0.001                     # deaths likewise; the share of cases who die is mu / (gamma + mu)

initial:                        # a compartment that is left out starts at 0
  S: population - I
  I: 10

time:
  end: 200                      # days

metrics:
  peak_infectious: peak(I)
  peak_day: peak_time(I)
  infections: total(infection)
  deaths: final(D)

labels:                         # what tables and plots call them
  S: Susceptible
  E: Exposed
  I: Infectious
  R: Recovered
  D: Dead
  infection: New infections
  onset: Becoming infectious
  recovery: Recoveries
  death: Deaths
  infectious_share: Share infectious
  beta: Transmission rate
  sigma: Rate of onset
  gamma: Recovery rate
  mu: Death rate
  peak_infectious: Infectious at peak
  peak_day: Day of the peak
  infections: Total infections
  deaths: Total deaths
