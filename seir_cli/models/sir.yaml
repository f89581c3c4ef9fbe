name: SIR
description: One outbreak of a disease that leaves lasting immunity.

model:
  compartments: [S, I, R]       # susceptible, infectious, recovered
  define:
    N: S + I + R
    infectious_share: I / N     # the chance that someone you meet is infectious
  flows:                        # FROM -> TO at people a day
    infection: S -> I at beta * S * infectious_share
    recovery: I -> R at gamma * I

# Example values: put in your own.
parameters:
  population: 100000
  beta: 0.3                     # people whom one case infects a day, while all are susceptible
  gamma: 1/10                   # 1 / days infectious

initial:                        # a compartment that is left out starts at 0
  S: population - I
  I: 10

time:
  end: 180                      # days

metrics:
  peak_infectious: peak(I)
  peak_day: peak_time(I)
  infections: total(infection)

labels:                         # what tables and plots call them
  S: Susceptible
  I: Infectious
  R: Recovered
  infection: New infections
  recovery: Recoveries
  infectious_share: Share infectious
  beta: Transmission rate
  gamma: Recovery rate
  peak_infectious: Infectious at peak
  peak_day: Day of the peak
  infections: Total infections
