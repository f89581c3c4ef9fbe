# Try:  seir run hospital_limit
#       seir sweep hospital_limit --param close_at=0.3:1:8
name: On-off lockdowns against a hospital limit
description: A city locks down whenever its hospital fills, and reopens when it has emptied.
source: Illustrative figures, which describe no real place or disease.

model: seihr                    # built in; H is the number of people who need a bed

parameters:
  population: 500000
  beta: 0.3                     # people whom one case infects a day, while all are susceptible
  sigma: 1/4                    # 1 / days from infection to being infectious
  gamma: 1/7                    # 1 / days infectious
  severe: 3%                    # the share of cases who need a bed
  stay: 10                      # days for which they need it
  beds: 300
  fatality_with_bed: 10%        # the share of severe cases who die
  fatality_without_bed: 40%
  # Those who are already infected keep arriving for weeks after a lockdown starts, so it has to
  # start long before the last bed is taken.
  close_at: 50%                 # of the beds
  open_at: 20%                  # keep it well below close_at, or lockdowns follow without a pause

initial:
  S: population - I
  I: 20

time:
  end: 730                      # days

interventions:
  lockdown:
    when: H > close_at * beds
    until: H < open_at * beds
    scale: {beta: 0.25}         # a quarter of the usual contacts

what_if:                        # each is the baseline with these changes
  no action: {lockdown.enabled: false}
  wait until full: {close_at: 100%}
  milder lockdown: {lockdown.scale.beta: 0.4}
  twice the beds: {beds: 600}

metrics:
  peak_beds_needed: peak(H)
  days_over_capacity: time_while(H > beds)
  days_in_lockdown: active(lockdown)
  deaths: final(D)

labels:                         # what tables and plots call them
  close_at: Share of beds to lock down at
  open_at: Share of beds to reopen at
  days_in_lockdown: Days of lockdown
