# Try:  seir run regions
#       seir sweep regions --param travel_ban.scale.travel=0.001:1:7:log --set travel_ban.enabled=true
name: An outbreak on the move
description: An outbreak starts in a port and travels inland. A travel ban only buys time.
source: Illustrative figures, which describe no real place or disease.

groups:
  region: [port, capital, valley, island]

model:
  compartments: [S, E, I, R]
  define:
    # Contacts that are not made on a visit are made at home.
    at_home: 1 - travel * sum(visits, region)
    infectious_share: at_home * I / N + travel * mix(visits, I / N)
  flows:
    infection: S -> E at beta * S * infectious_share
    onset: E -> I at sigma * E
    recovery: I -> R at gamma * I

parameters:
  population: {by: region, values: [500000, 2000000, 250000, 50000]}
  visits:                       # a row holds the shares of one region's contacts with the others
    by: [region, region]
    values:
      - [0, 0.4%, 0, 0.002%]
      - [0.1%, 0, 0.005%, 0]
      - [0, 0.04%, 0, 0]
      - [0.02%, 0, 0, 0]
  travel: 1                     # 1 is the usual amount
  # People whom one case infects a day, while all are susceptible.
  beta: {by: region, values: [0.4, 0.44, 0.33, 0.3]}
  sigma: 1/4                    # 1 / days from infection to being infectious
  gamma: 1/5                    # 1 / days infectious

initial:
  S: population - I
  I[port]: 100

time:
  end: 365                      # days

interventions:
  travel_ban: {enabled: false, start: 5, scale: {travel: 0.05}}
  port_lockdown: {enabled: false, start: 5, duration: 90, scale: {"beta[port]": 0.4}}

what_if:
  travel ban: {travel_ban.enabled: true}
  lock down the port: {port_lockdown.enabled: true}

metrics:
  peak_infectious: peak(I)
  capital_peaks: peak_time(I[capital])
  valley_peaks: peak_time(I[valley])
  infections: total(infection)

labels:                         # what tables and plots call them
  S: Susceptible
  E: Exposed
  I: Infectious
  R: Recovered
  infection: New infections
  onset: Becoming infectious
  recovery: Recoveries
  infectious_share: Share infectious
  travel: Amount of travel
  beta: Transmission rate
  sigma: Rate of onset
  gamma: Recovery rate
  peak_infectious: Infectious at peak
  capital_peaks: Peak day in the capital
  valley_peaks: Peak day in the valley
  infections: Total infections
