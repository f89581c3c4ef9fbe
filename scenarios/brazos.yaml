# Try:  seir run brazos
#       seir sweep brazos --param beta        (the lecture's table)
#       seir compare brazos --methods euler,heun,rk4,pece
name: COVID-19 in Brazos County, Texas
description: >-
  SEIR with births and deaths, for six months from April 2020.

  The lecture's formulas give less than the model: they leave out cases who die
  or are still infected at the end, and take mu as the share of cases who die,
  while in the model that share dies each day.
source: A. D. Freed, lecture at Texas A&M University, 2020. His PECE method is in arXiv:1707.02125.

model:
  compartments: [S, E, I, R]    # susceptible, exposed (not yet infectious), infectious, recovered
  define:
    # The lecture writes N = S + E + I + R, yet only a constant N reproduces its table.
    # To let N shrink as people die, which raises infections by about 4%:
    #     seir run brazos --set "N=S+E+I+R"
    N: 226758
  flows:                        # FROM -> TO at people a day
    infection: S -> E at beta * S * I / N
    onset: E -> I at phi * E
    recovery: I -> R at I / tau
    covid_death: I -> at mu * I
    birth: -> S at B
    # Deaths from other causes strike every compartment in proportion.
    death_S: S -> at D / N * S
    death_E: E -> at D / N * E
    death_I: I -> at D / N * I
    death_R: R -> at D / N * R

parameters:
  beta: 0.25                    # people whom one case infects a day, while all are susceptible
  phi: 0.1                      # 1 / days from infection to being infectious
  tau: 14                       # days to recover
  mu: 0.023                     # mortality: see the note under `metrics`
  B: 10.25                      # births a day
  D: 8.17                       # deaths a day from other causes

initial: {S: 226210, E: 473, I: 68, R: 3}       # 4 more had already died

time:
  start: 2020-04-02
  end: 180                      # days

solver:
  method: pece
  step: 0.1                     # not given in the lecture; at beta 10, a step of 0.25 is too long

metrics:
  # These two are the lecture's own formulas. romberg(I) is the area under the curve of I.
  infections: romberg(I) / tau + initial(I)
  deaths: mu * romberg(I) / tau + 4
  # `deaths` takes mu to be the share of cases who die, but the flow `covid_death` takes it to be
  # the share who die each day. The flow therefore removes about tau = 14 times as many people.
  model_deaths: total(covid_death)
  model_infections: total(infection)
  peak_infectious: peak(I)
  peak_day: peak_time(I)

labels:                         # what tables and plots call them
  S: Susceptible
  E: Exposed
  I: Infectious
  R: Recovered
  infection: New infections
  onset: Becoming infectious
  recovery: Recoveries
  covid_death: COVID-19 deaths
  birth: Births
  beta: Transmission rate
  phi: Rate of onset
  tau: Days to recover
  mu: Mortality
  B: Births a day
  D: Other deaths a day
  infections: Infections, lecture's formula
  deaths: Deaths, lecture's formula
  model_deaths: Deaths in the model
  model_infections: Infections in the model
  peak_infectious: Infectious at peak
  peak_day: Day of the peak

sweep:
  beta: [10, 1, 0.5, 0.25, 0.2, 0.15, 0.1]

# To see a lockdown beside doing nothing, remove the "# " from these four lines.
# interventions:
#   lockdown: {start: 2020-05-01, duration: 60, scale: {beta: 0.4}}
# what_if:
#   no action: {lockdown.enabled: false}
