# Try:  seir run us_abc
#       seir sweep us_abc --param lockdown.start=0:60:13
name: The abc-attack on COVID-19 in the United States
description: SIR in shares of the population, with a lockdown that acts on all three of its rates.
source: G. Markowsky, talk at Missouri University of Science and Technology, 2020.

model:
  compartments: [s, i, r]       # the shares who are susceptible, infectious and removed
  flows:                        # FROM -> TO at a share of the population a day
    infection: s -> i at b * c * s * i
    removal: i -> r at a * i

parameters:                     # normal life; an outbreak grows while b * c * s > a
  a: 1/14                       # 1 / days infectious; testing and isolation raise it
  b: 0.025                      # the chance that a contact infects; masks lower it
  c: 20                         # contacts a day; distancing lowers it

initial:
  s: 1 - i
  i: 1e-7                       # one person in ten million

time:
  end: 365                      # days

solver:                         # the talk advances a day at a time, as a spreadsheet would
  method: euler
  step: 1

interventions:
  lockdown:
    start: 30                   # with no `end`, it stays to the last day
    set: {a: 1/7, b: 0.010, c: 5}

what_if:                        # each is the baseline with these changes
  no action: {lockdown.enabled: false}
  from day 0: {lockdown.start: 0}
  late: {lockdown.start: 50}
  reopen: {lockdown.end: 60}
  # A common cold is infectious for three days. Ten times the first cases bring the same
  # outbreak, only sooner.
  cold: {a: 1/3, lockdown.enabled: false}
  "cold, more seeds": {a: 1/3, lockdown.enabled: false, initial.i: 1e-6}

metrics:
  peak_infectious: peak(i)
  peak_day: peak_time(i)
  ever_infected: final(r)

labels:                         # what tables and plots call them
  s: Susceptible
  i: Infectious
  r: Removed
  infection: New infections
  removal: Removals
  a: Removal rate
  b: Chance of infection
  c: Contacts a day
  peak_infectious: Infectious at peak
  peak_day: Day of the peak
  ever_infected: Share ever infected
