# Try:  seir run measles
#       seir run measles --set in_term=true
#
# Children meet in term time, and go up a class all at once. Each September so brings new susceptible
# children together, and measles returns every other year.
name: Measles with terms and school years
description: Before vaccination, measles follows the school calendar.
source: Illustrative figures, which describe no real place.

groups:
  age: [0-5, 6-9, 10-19, 20+]

model:
  use: seir
  contacts: everyday + in_term * school
  flows:                        # added to those of seir
    birth: -> S["0-5"] at population / (75 * 365)
    death: each(S, E, I, R) -> at mu * each

parameters:
  population: 1000000
  years: {by: age, values: [6, 4, 10, 55]}      # spent in each group
  people: population * years / 75
  susceptible: {by: age, values: [38%, 22%, 2.5%, 0.2%]}
  mu: {by: age, values: [0, 0, 0, 1 / (55 * 365)]}
  everyday:                     # a row holds the daily contacts of one person with each group
    by: [age, age]
    values:
      - [1.6, 1.05, 1.5, 7.7]
      - [1.575, 1.1, 1.5, 7.7]
      - [0.9, 0.6, 2.5, 7.7]
      - [0.84, 0.56, 1.4, 8]
  school: {by: [age, age], values: [[0, 0, 0, 0], [0, 7, 0, 0], [0, 0, 5, 0], [0, 0, 0, 0]]}
  day: mod(t, 365)              # of the school year, which starts in September
  in_term: not (110 < day < 125 or 210 < day < 225 or day > 320)
  beta: 0.25                    # the chance of infection in one contact
  sigma: 1/8                    # 1 / days from infection to being infectious
  gamma: 1/5                    # 1 / days infectious

initial:
  S: people * susceptible
  I: 20
  R: people - S - I

time: {end: 20 * 365, every: 5}

interventions:
  school year:                  # one year's children of each group go on to the next
    start: 365
    repeat: 365
    move: {of: [S, E, I, R], along: age, shares: 1 / years}

metrics:
  cases_a_year: total(infection, 10 * 365, 20 * 365) / 10      # once the waves have settled
  peak_infectious: peak(I, 10 * 365, 20 * 365)

labels:                         # what tables and plots call them
  birth: Births
  death: Deaths
  mu: Death rate
  beta: Chance of infection
  cases_a_year: Yearly cases, last 10 years
  peak_infectious: Peak, last 10 years
