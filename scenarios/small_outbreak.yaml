# Try:  seir ensemble small_outbreak --stochastic exact --runs 1000
#       seir run small_outbreak
#
# The equations say that one case always starts an epidemic when R0 is above 1. Among whole people
# it often does not, since the first few cases may recover before they infect anyone. The chance
# of that is close to (1 / R0) ^ I, where I is the number of first cases: here 1 / 2.5 = 40%.
name: One case in a village
description: The same village and the same disease, with different luck each time.
source: Illustrative figures, which describe no real place or disease.

model: sir                      # built in

parameters:
  population: 1000
  R0: 2.5                       # people whom one case infects, while all are susceptible
  gamma: 1/5                    # 1 / days infectious
  beta: R0 * gamma

initial:                        # chance needs counts of people, not fractions
  S: population - I
  I: 1

time:
  end: 120                      # days

interventions:
  distancing:
    enabled: false              # off in the baseline; a what-if turns it on
    when: I >= 20               # each run gets there on a day of its own, or never
    scale: {beta: 0.5}

what_if:
  three first cases: {initial.I: 3}             # dies out in about 0.4 ^ 3 = 6% of runs
  distancing at 20 cases: {distancing.enabled: true}

metrics:                        # --stochastic adds outbreak_size and early_extinction
  peak_infectious: peak(I)

labels:                         # what tables and plots call them
  R0: Reproduction number
