# Try:  seir run realistic_stays
#       seir sweep realistic_stays --param stages.I=1,2,5,20
#
# With one stage, a stay is exponential: one case in ten is over within half a day, and one in twenty
# lasts more than two weeks. With more stages the stays are more alike, around the same mean.
# R0 and the final size stay as they are. The peak is higher, and comes sooner.
name: An outbreak with realistic stays
description: The same mean stays, spread in two ways. Exponential stays understate the peak.
source: Illustrative figures, which describe no real place or disease.

model:
  use: seir                     # built in
  stages: {E: 3, I: 4}          # gamma-distributed stays; their SD is the mean over √stages

parameters:
  R0: 2.5
  sigma: 1/4                    # 1 / mean days from infection to being infectious
  gamma: 1/5                    # 1 / mean days infectious
  beta: R0 * gamma

initial: {S: 99990, I: 10}

time:
  end: 300                      # days

what_if:
  exponential stays: {stages.E: 1, stages.I: 1}

show: [Rt, infection]           # further curves

metrics:
  peak_infectious: peak(I)
  peak_day: peak_time(I)
  first_eight_weeks: total(infection, 0, 56)    # over a window
  infections: total(infection)

labels:                         # what tables and plots call them
  R0: Reproduction number
  Rt: Effective reproduction number
  first_eight_weeks: Infections in 8 weeks
