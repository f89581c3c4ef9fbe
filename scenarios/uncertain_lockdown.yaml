# Try:  seir ensemble uncertain_lockdown --runs 1000
#       seir sensitivity uncertain_lockdown
name: A lockdown when little is known
description: Will the hospital cope? Early in an epidemic, the honest answer is a probability.
source: Illustrative figures, which describe no real place or disease.

model: seihr                    # built in; H is the number of people who need a bed

parameters:                     # best guesses: `seir run` uses these, and draws one curve
  population: 500000
  R0: 2.5                       # people whom one case infects, while all are susceptible
  beta: R0 * gamma              # follows R0 in every draw
  sigma: 1/4                    # 1 / days from infection to being infectious
  gamma: 1/6                    # 1 / days infectious
  severe: 3%                    # the share of cases who need a bed
  stay: 10                      # days for which they need it
  beds: 300
  fatality_with_bed: 10%        # the share of severe cases who die
  fatality_without_bed: 40%
  decision_day: 35
  delay: 5                      # days from the decision until people act on it

initial:
  S: population - I
  I: 50

time:
  end: 180                      # days

interventions:
  lockdown:
    start: decision_day + delay
    scale: {beta: 0.35}         # the share of contacts that go on

# What we do not know. Each run of `seir ensemble` draws one value of each in place of the guess.
uncertain:
  R0: lognormal(2.5, 0.12)      # median, and the spread of its logarithm: about 2.0 to 3.2
  severe: beta(30, 970)         # as if 30 of the first 1,000 cases had needed a bed
  delay: uniform(0, 10)         # any of these is as likely as another
  lockdown.scale.beta: triangular(0.25, 0.35, 0.5)      # lowest, likeliest, highest

what_if:                        # each meets the same draws as the baseline, so that the
  two weeks sooner: {decision_day: 21}          # difference is due to the change alone
  no action: {lockdown.enabled: false}

metrics:
  peak_beds_needed: peak(H)
  infections: total(infection)
  deaths: final(D)
  overwhelmed: peak(H) > beds   # a condition, which an ensemble reports as a probability

labels:                         # what tables and plots call them
  R0: Reproduction number
  decision_day: Day of the decision
  delay: Days until people act
  overwhelmed: Beds run out
