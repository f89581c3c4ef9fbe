# Try:  seir run egypt
#       seir compare egypt --methods euler,heun,rk4,pece --steps 1,0.5,0.25
#
# The report compares methods by their peak, and finds Heun's 1.79% too low. The method is not
# to blame: that figure comes from a slightly different N, and this gives it to the last digit:
#       seir run egypt --method heun --step 1 --set N=103342110
name: COVID-19 in Egypt
description: SEIRD for a whole country, with and without births and other deaths.
source: A. M. Mohamed, report at Zewail City of Science and Technology, 2021.

model:
  # Susceptible, exposed (not yet infectious), infectious, recovered, dead of the disease.
  compartments: [S, E, I, R, D]
  define:
    N: S + E + I + R            # the living
  flows:                        # FROM -> TO at people a day
    infection: S -> E at beta * S * I / N
    onset: E -> I at epsilon * E
    recovery: I -> R at (1 - alpha) * gamma * I
    covid_death: I -> D at alpha * rho * I
    # Births, and deaths from other causes. Both are 0 in the baseline.
    birth: -> S at nu * N
    death_S: S -> at mu * S
    death_E: E -> at mu * E
    death_I: I -> at mu * I
    death_R: R -> at mu * R

parameters:
  beta: 0.1785                  # infections a day by one case at first: an R0 of 2.5, times gamma
  epsilon: 0.1667               # 1 / days from infection to being infectious
  gamma: 0.0714                 # 1 / days to recover
  rho: 0.0714                   # 1 / days to die
  alpha: 0.0638                 # the share of cases who die: deaths / (deaths + recovered)
  nu: 0                         # births a day, per person
  mu: 0                         # deaths from other causes a day, per person

initial: {S: 103202639, E: 8156, I: 18958, R: 112826, D: 7687}

time:
  end: 200                      # days

what_if:                        # each is the baseline with these changes
  vital dynamics: {nu: 0.0000784, mu: 0.0000171}

metrics:
  peak_infected: peak(I)
  peak_day: peak_time(I)

labels:                         # what tables and plots call them
  S: Susceptible
  E: Exposed
  I: Infectious
  R: Recovered
  D: Dead
  infection: New infections
  onset: Becoming infectious
  recovery: Recoveries
  covid_death: COVID-19 deaths
  birth: Births
  beta: Transmission rate
  epsilon: Rate of onset
  gamma: Recovery rate
  rho: Rate of dying
  alpha: Share of cases who die
  nu: Birth rate
  mu: Rate of other deaths
  peak_infected: Infectious at peak
  peak_day: Day of the peak
