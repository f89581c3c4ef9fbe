# Try:  seir run us_seircd          (the first guess below; needs no network)
#       seir fit us_seircd          (downloads the data; --data FILE reads your own copy)
#       seir fit us_seircd --where location=Italy --set population=60e6
#
# Italy's data have two minima, with very different death rates and testing rates. A local search
# from the first guess (--optimizer nelder-mead) stops in the worse one.
name: COVID-19 cases and deaths, early 2020
description: SEIR with confirmed cases and deaths, to be fitted to the first reports.
source: >-
  An unsigned project for a course in numerical analysis, 2020. Data from Our World in Data,
  collected by the European Centre for Disease Prevention and Control.

model: seircd                   # built in; `seir check us_seircd` prints its equations

parameters:
  population: 330e6
  # Tests and deaths also end infectiousness, so one case really infects R0 / (1 + tau + mu)
  # others: 2.69 with these values.
  R0: 3
  sigma: 1/3                    # 1 / days from infection to being infectious
  gamma: 1/4                    # recoveries a day, per infectious person
  beta: R0 * gamma              # infections a day by one case; it follows R0 and gamma
  tau: 0.1                      # confirmed cases for each recovery
  mu: 0.015                     # deaths for each recovery

initial:                        # a compartment that is left out starts at 0
  S: population
  E: 10

time:
  start: 2019-12-31
  end: 500                      # days

metrics:
  peak_infected: peak(I)
  peak_day: peak_time(I)
  confirmed: final(C)
  deaths: final(D)

labels:                         # what tables and plots call them
  R0: Transmission over recovery
  peak_infected: Infectious at peak

fit:                            # only `seir fit` reads this section
  data: https://raw.githubusercontent.com/owid/covid-19-data/master/public/data/ecdc/full_data.csv
  where: {location: United States}
  to: 2020-03-28                # the last day that the project used
  observe:                      # what in the model: which column of the data
    C: total_cases
    D: {column: total_deaths, weight: 5}
  estimate:                     # [lowest, highest]; the values above are the first guess
    mu: [0, 1]
    tau: [0, 1]
    initial.E: [0, 1e6]
  loss: squares
