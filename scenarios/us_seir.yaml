# Try:  seir run us_seir
#       seir sweep us_seir --param R0=1.5:4:6
name: COVID-19 in the United States, unchecked
description: SEIR from ten exposed people, with nothing done to slow the spread.
source: An unsigned project for a course in numerical analysis, 2020.

model: seir                     # built in; `seir check us_seir` prints its equations

parameters:
  population: 330e6
  R0: 3                         # people whom one case infects in all, while all are susceptible
  sigma: 1/3                    # 1 / days from infection to being infectious
  gamma: 1/4                    # 1 / days infectious
  beta: R0 * gamma              # infections a day by one case; it follows R0 and gamma

initial:                        # a compartment that is left out starts at 0
  S: population
  E: 10

time:
  end: 500                      # days

metrics:
  peak_exposed: peak(E)         # the project finds about 46 million
  peak_exposed_day: peak_time(E)
  peak_infected: peak(I)
  peak_day: peak_time(I)

labels:                         # what tables and plots call them
  R0: Reproduction number
  peak_exposed: Exposed at peak
  peak_exposed_day: Day most are exposed
  peak_infected: Infectious at peak
  peak_day: Day most are infectious
