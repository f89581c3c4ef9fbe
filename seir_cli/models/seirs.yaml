name: SEIRS
description: SEIR with immunity that fades, so that the disease returns in waves.

model:
  compartments: [S, E, I, R]    # susceptible, exposed (not yet infectious), infectious, recovered
  define:
    N: S + E + I + R
    infectious_share: I / N     # the chance that someone you meet is infectious
  flows:                        # FROM -> TO at people a day
    infection: S -> E at beta * S * infectious_share
    onset: E -> I at sigma * E
    recovery: I -> R at gamma * I
    waning: R -> S at omega * R

# Example values: put in your own.
parameters:
  population: 100000
  beta: 0.4                     # people whom one case infects a day, while all are susceptible
  sigma: 1/4                    # 1 / days from infection to being infectious
  gamma: 1/7                    # 1 / days infectious
  omega: 1/365                  # 1 / days immune

initial:                        # a compartment that is left out starts at 0
  S: population - I
  I: 10

time:
  end: 4 * 365                  # days

metrics:
  peak_infectious: peak(I)
  peak_day: peak_time(I)
  final_infectious: final(I)
  infections: total(infection)  # one person may be counted many times

labels:                         # what tables and plots call them
  S: Susceptible
  E: Exposed
  I: Infectious
  R: Recovered
  infection: New infections
  onset: Becoming infectious
  recovery: Recoveries
  waning: Loss of immunity
  infectious_share: Share infectious
  beta: Transmission rate
  sigma: Rate of onset
  gamma: Recovery rate
  omega: Rate of waning
  peak_infectious: Infectious at peak
  peak_day: Day of the peak
  final_infectious: Infectious at end
  infections: Total infections
