# Try:  seir forecast flu_forecast --data admissions.csv --where location=48 --set population=30e6
#       the same with --backtest 2023-10-07:2024-04-20
#
# The file needs a column of dates, and weekly admissions in a column named `value`.
name: Influenza admissions
description: Weekly hospital admissions with influenza, forecast by a blend of three variants.
source: Values tuned on the 2022-23 and 2023-24 seasons in the United States. They are no estimates.

model:
  compartments: [S, I, R]
  define:
    season: exp(swing * cos(2 * pi * (t - 2022-11-17) / 365.25))
  flows:
    infection: S -> I at (reproduction * season * luck * gamma * I + imported) * S / N
    recovery: I -> R at gamma * I
    waning: R -> S at R / 540

parameters:
  population: 5000000
  gamma: 1/3                    # 1 / days infectious
  reproduction: 1.2             # cases from each case, if all were susceptible
  swing: 0                      # of the seasons; they favour November, in the northern hemisphere
  luck: 1
  admitted: 0.05%               # of infections. The less, the sooner a wave runs out of people
  imported: 3e-10 * population / admitted
  first_week: 0.3               # admissions for each 100,000 people
  volatility: 0.05
  memory: 180                   # days
  severity_volatility: 0.2

initial:
  I: population * min(first_week / 100000 / admitted / (7 * gamma), 0.2)
  R: 0.2 * population
  S: population - I - R

time: {start: 2022-09-03, end: 365}     # for `seir run`; a forecast takes its span from the data

solver: {method: auto, rtol: 1e-5}

metrics:
  admissions: admitted * total(infection)

labels:                         # what tables and plots call them
  S: Susceptible
  I: Infectious
  R: Recovered
  infection: New infections
  recovery: Recoveries
  waning: Loss of immunity
  gamma: Recovery rate
  reproduction: Reproduction number
  swing: Seasonal swing
  luck: Weekly luck
  admitted: Share admitted
  first_week: First admissions per 100,000
  admissions: Total admissions

fit:
  observe:
    admitted * new(infection): value
  estimate:
    first_week: [0.0001, 1000]
  priors:
    first_week: lognormal(0.3, 2)
    overdispersion: lognormal(0.02, 0.3)
  loss: negbin

forecast:
  start: data
  drift:                        # the SD of a week's relative change, and days to lose half of it
    reproduction: {sd: volatility, half_life: memory}
    luck: {sd: 0.07, half_life: 0}
    admitted: {sd: severity_volatility, half_life: 365}
  blend:                        # alone, each has a bad season
    depletion: {}
    seasonal:
      {reproduction: 1.15, swing: 0.12, admitted: 0.2%, volatility: 0.06, memory: 40,
       severity_volatility: 0.1}
    damped growth:              # so few are infected that nobody runs out; growth just fades
      {reproduction: 0.93, swing: 0.06, admitted: 50%, volatility: 0.08, memory: 10,
       severity_volatility: 0, initial.R: 0}
