name: SEIRV
description: SEIR with a vaccine that lowers the risk of infection.

model:
  # Susceptible, exposed (not yet infectious), infectious, recovered, vaccinated.
  compartments: [S, E, I, R, V]
  define:
    N: S + E + I + R + V
    infectious_share: I / N     # the chance that someone you meet is infectious
  flows:                        # FROM -> TO at people a day
    infection: S -> E at beta * S * infectious_share
    breakthrough: V -> E at (1 - efficacy) * beta * V * infectious_share
    onset: E -> I at sigma * E
    recovery: I -> R at gamma * I
    vaccination: S -> V at nu * S

# Example values: put in your own.
parameters:
  population: 100000
  beta: 0.4                     # people whom one case infects a day, while all are susceptible
  sigma: 1/4                    # 1 / days from infection to being infectious
  gamma: 1/7                    # 1 / days infectious
  nu: 0.5%                      # the share of the susceptible who are vaccinated each day
  efficacy: 90%                 # how much less likely each contact is to infect the vaccinated

initial:                        # a compartment that is left out starts at 0
  S: population - I
  I: 10

time:
  end: 250                      # days

metrics:
  peak_infectious: peak(I)
  peak_day: peak_time(I)
  infections: total(infection + breakthrough)
  vaccinated: total(vaccination)

labels:                         # what tables and plots call them
  S: Susceptible
  E: Exposed
  I: Infectious
  R: Recovered
  V: Vaccinated
  infection: New infections
  breakthrough: Breakthrough infections
  onset: Becoming infectious
  recovery: Recoveries
  vaccination: Vaccinations
  infectious_share: Share infectious
  beta: Transmission rate
  sigma: Rate of onset
  gamma: Recovery rate
  nu: Vaccination rate
  efficacy: Vaccine efficacy
  peak_infectious: Infectious at peak
  peak_day: Day of the peak
  infections: Total infections
  vaccinated: Total vaccinated
