name: SEIRCD
description: SEIR with confirmed cases and deaths, the two totals that agencies report.

model:
  # Susceptible, exposed (not yet infectious), infectious, recovered without a test,
  # confirmed by a test (and isolated from then on), dead.
  compartments: [S, E, I, R, C, D]
  define:
    N: S + E + I + R            # neither the confirmed nor the dead meet anybody
    infectious_share: I / N     # the chance that someone you meet is infectious
  flows:                        # FROM -> TO at people a day
    infection: S -> E at beta * S * infectious_share
    onset: E -> I at sigma * E
    recovery: I -> R at gamma * I
    confirmation: I -> C at gamma * tau * I
    death: I -> D at gamma * mu * I

# Example values: put in your own. Tests and deaths also end infectiousness, so one case
# infects beta / (gamma * (1 + tau + mu)) others at first, which is less than beta / gamma.
parameters:
  population: 1000000
  beta: 0.75                    # people whom one case infects a day, while all are susceptible
  sigma: 1/3                    # 1 / days from infection to being infectious
  gamma: 1/4                    # recoveries a day, per infectious person
  tau: 0.1                      # confirmed cases for each recovery
  mu: 0.015                     # deaths for each recovery

initial:                        # a compartment that is left out starts at 0
  S: population - E
  E: 10

time:
  end: 150                      # days

metrics:
  peak_infectious: peak(I)
  peak_day: peak_time(I)
  confirmed: final(C)
  deaths: final(D)

labels:                         # what tables and plots call them
  S: Susceptible
  E: Exposed
  I: Infectious
  R: Recovered untested
  C: Confirmed
  D: Dead
  infection: New infections
  onset: Becoming infectious
  recovery: Recoveries
  confirmation: Confirmations
  death: Deaths
  infectious_share: Share infectious
  beta: Transmission rate
  sigma: Rate of onset
  gamma: Recovery rate
  tau: Confirmed per recovery
  mu: Deaths per recovery
  peak_infectious: Infectious at peak
  peak_day: Day of the peak
  confirmed: Total confirmed
  deaths: Total deaths
