name: SIS
description: A disease that leaves no immunity, and so settles at a steady level.

model:
  compartments: [S, I]          # susceptible, infectious
  define:
    N: S + I
    infectious_share: I / N     # the chance that someone you meet is infectious
  flows:                        # FROM -> TO at people a day
    infection: S -> I at beta * S * infectious_share
    recovery: I -> S at gamma * I

# Example values: put in your own. While beta > gamma, I / N tends to 1 - gamma / beta.
parameters:
  population: 100000
  beta: 0.3                     # people whom one case infects a day, while all are susceptible
  gamma: 1/10                   # 1 / days infectious

initial:
  S: population - I
  I: 10

time:
  end: 120                      # days

metrics:
  final_infectious: final(I)
  infections: total(infection)  # one person may be counted many times

labels:                         # what tables and plots call them
  S: Susceptible
  I: Infectious
  infection: New infections
  recovery: Recoveries
  infectious_share: Share infectious
  beta: Transmission rate
  gamma: Recovery rate
  final_infectious: Infectious at end
  infections: Total infections
