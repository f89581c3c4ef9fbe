# Try:  seir run age_policies
#       seir analyze age_policies
#       seir sweep age_policies --param doses=0:300000:7 --set vaccinate_old.enabled=true
name: Schools, shielding or vaccines
description: One town in three age groups, with four ways to protect it.
source: Illustrative figures, which describe no real place or disease.

groups:
  age: [children, adults, old]  # every compartment is split three ways

model:
  compartments: [S, E, I, R, V, D]
  define:
    N: S + E + I + R + V        # the living of each group
  flows:
    # mix(contacts, I / N) is the number of infectious people whom one person meets a day.
    infection: S -> E at p * S * mix(contacts, I / N)
    onset: E -> I at sigma * E
    recovery: I -> R at (1 - fatality) * gamma * I
    death: I -> D at fatality * gamma * I

parameters:
  population: {by: age, values: [200000, 600000, 200000]}
  fatality: {by: age, values: [0.01%, 0.3%, 5%]}
  # A row holds one person's contacts a day, with children, adults and the old.
  home:
    by: [age, age]
    values: [[1.5, 2.1, 0.3], [0.7, 2.0, 0.3], [0.3, 0.9, 1.0]]
  school:
    by: [age, age]
    values: [[9.0, 0.9, 0.0], [0.3, 0.2, 0.0], [0.0, 0.0, 0.0]]
  elsewhere:
    by: [age, age]
    values: [[1.5, 1.8, 0.3], [0.6, 6.0, 0.7], [0.3, 2.1, 1.5]]
  contacts: home + school + elsewhere
  p: 0.028                      # the chance of infection in one contact
  sigma: 1/3                    # 1 / days from infection to being infectious
  gamma: 1/5                    # 1 / days infectious
  doses: 120000

initial:
  S: population - I
  I[adults]: 20

time:
  end: 365                      # days

interventions:                  # all are off in the baseline; each what-if turns one on
  close_schools: {enabled: false, start: 30, scale: {school: 0}}
  shield_old:
    enabled: false
    start: 30
    scale:                      # a contact has two ends, so both the row and the column shrink
      elsewhere[old]: 0.2
      elsewhere[children, old]: 0.2
      elsewhere[adults, old]: 0.2
  vaccinate_old: {enabled: false, start: 30, move: "S[old] -> V[old] by doses"}
  vaccinate_children: {enabled: false, start: 30, move: "S[children] -> V[children] by doses"}

what_if:
  close schools: {close_schools.enabled: true}
  shield the old: {shield_old.enabled: true}
  vaccinate the old: {vaccinate_old.enabled: true}
  vaccinate children: {vaccinate_children.enabled: true}

metrics:                        # here a compartment is its total over the groups not selected
  peak_infectious: peak(I)
  infections: total(infection)
  deaths: final(D)
  deaths_old: final(D[old])

labels:                         # what tables and plots call them
  S: Susceptible
  E: Exposed
  I: Infectious
  R: Recovered
  V: Vaccinated
  D: Dead
  infection: New infections
  onset: Becoming infectious
  recovery: Recoveries
  death: Deaths
  fatality: Share of cases who die
  p: Chance of infection
  sigma: Rate of onset
  gamma: Recovery rate
  doses: Vaccine doses
  peak_infectious: Infectious at peak
  infections: Total infections
  deaths: Total deaths
  deaths_old: Deaths of the old
