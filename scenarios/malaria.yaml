# Try:  seir run malaria
#       seir analyze malaria
name: Malaria by age, with one swarm
description: Children and adults are bitten by the same mosquitoes. Children stay infected for longer.
source: Illustrative figures, which describe no real place.

groups:
  age: [child, adult]

model:
  compartments: [S, I, U, Y]    # people; uninfected and infected mosquitoes
  split: {U: [], Y: []}         # the swarm is not split by age, and is no part of N
  define:
    bites: biting / sum(N)      # by one mosquito on one person, a day
  flows:
    infection: S -> I at to_person * bites * Y * S
    recovery: I -> S at I / days_infected
    uptake: U -> Y at to_mosquito * bites * U * I       # summed over the ages
    replacement: Y -> U at Y / lifespan

parameters:
  biting: 0.3                   # bites by one mosquito a day
  to_person: 0.2                # the chance that a bite infects
  to_mosquito: 0.15
  lifespan: 10                  # days, of a mosquito
  days_infected: {by: age, values: [60, 15]}

initial:
  S: {by: age, values: [2990, 7000]}
  I[child]: 10
  U: 40000

time:
  end: 730                      # days

interventions:
  nets: {enabled: false, start: 365, ramp: 30, scale: {biting: 0.75}}
  spraying:                     # once; the swarm does not recover
    enabled: false
    start: 365
    assign: {U: U / 2, Y: Y / 2}

what_if:
  bed nets: {nets.enabled: true}
  half the swarm: {spraying.enabled: true}

metrics:
  children_infected: final(I[child] / N[child])
  adults_infected: final(I[adult] / N[adult])
  second_year_cases: total(infection, 365, 730)

labels:                         # what tables and plots call them
  S: Susceptible
  I: Infected
  U: Uninfected mosquitoes
  Y: Infected mosquitoes
  infection: New infections
  recovery: Recoveries
  uptake: Uptake
  replacement: Replacement
  biting: Biting rate
  to_person: Chance to infect a person
  to_mosquito: Chance to infect a mosquito
  lifespan: Life of a mosquito
  days_infected: Length of an infection
  children_infected: Share of children infected
  adults_infected: Share of adults infected
  second_year_cases: Cases in year 2
