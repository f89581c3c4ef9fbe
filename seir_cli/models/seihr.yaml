name: SEIHR
description: SEIR with a hospital stage, and more deaths once the beds run out.

model:
  # Susceptible, exposed (not yet infectious), infectious, in need of a hospital bed (too ill to
  # infect others), recovered, dead.
  compartments: [S, E, I, H, R, D]
  define:
    N: S + E + I + H + R        # the dead meet nobody
    infectious_share: I / N     # the chance that someone you meet is infectious
    # sum(H) is simply H, unless there are groups: then they all share the same beds.
    share_with_bed: beds / max(sum(H), beds)
    fatality: share_with_bed * fatality_with_bed + (1 - share_with_bed) * fatality_without_bed
  flows:                        # FROM -> TO at people a day
    infection: S -> E at beta * S * infectious_share
    onset: E -> I at sigma * E
    recovery: I -> R at (1 - severe) * gamma * I
    admission: I -> H at severe * gamma * I
    discharge: H -> R at (1 - fatality) * H / stay
    death: H -> D at fatality * H / stay

# Example values: put in your own.
parameters:
  population: 100000
  beta: 0.4                     # people whom one case infects a day, while all are susceptible
  sigma: 1/4                    # 1 / days from infection to being infectious
  gamma: 1/7                    # 1 / days infectious
  severe: 3%                    # the share of cases who need a bed
  stay: 10                      # days for which they need it
  beds: 300
  fatality_with_bed: 10%        # the share of severe cases who die
  fatality_without_bed: 40%

initial:                        # a compartment that is left out starts at 0
  S: population - I
  I: 10

time:
  end: 200                      # days

metrics:
  peak_beds_needed: peak(H)
  days_over_capacity: time_while(H > beds)
  infections: total(infection)
  deaths: final(D)

labels:                         # what tables and plots call them
  S: Susceptible
  E: Exposed
  I: Infectious
  H: In need of a bed
  R: Recovered
  D: Dead
  infection: New infections
  onset: Becoming infectious
  recovery: Recoveries
  admission: Admissions
  discharge: Discharges
  death: Deaths
  infectious_share: Share infectious
  share_with_bed: Share with a bed
  fatality: Fatality of severe cases
  beta: Transmission rate
  sigma: Rate of onset
  gamma: Recovery rate
  severe: Share needing a bed
  stay: Stay in hospital
  beds: Hospital beds
  fatality_with_bed: Fatality with a bed
  fatality_without_bed: Fatality without a bed
  peak_beds_needed: Beds needed at peak
  days_over_capacity: Days short of beds
  infections: Total infections
  deaths: Total deaths
