name: MSEIR
description: A childhood disease over many years, with births, deaths and immunity from the mother.

model:
  # Infants protected by their mother's antibodies, susceptible, exposed (not yet infectious),
  # infectious, recovered.
  compartments: [M, S, E, I, R]
  define:
    N: M + S + E + I + R
    infectious_share: I / N     # the chance that someone you meet is infectious
  flows:                        # FROM -> TO at people a day
    infection: S -> E at beta * S * infectious_share
    onset: E -> I at sigma * E
    recovery: I -> R at gamma * I
    # A susceptible mother has no antibodies to pass on.
    protected_birth: -> M at mu * (M + E + I + R)
    unprotected_birth: -> S at mu * S
    protection_loss: M -> S at delta * M
    # Deaths from all causes equal births, so the population stays the same.
    death_M: M -> at mu * M
    death_S: S -> at mu * S
    death_E: E -> at mu * E
    death_I: I -> at mu * I
    death_R: R -> at mu * R

# Example values, not unlike measles before vaccines: put in your own.
parameters:
  population: 5000000
  beta: 2                       # people whom one case infects a day, while all are susceptible
  sigma: 1/8                    # 1 / days from infection to being infectious
  gamma: 1/7                    # 1 / days infectious
  delta: 1/180                  # 1 / days for which a mother's antibodies last
  mu: 1 / (70 * 365)            # births and deaths a day, per person: 1 / days of life

initial:                        # the disease has been here for long, so most people are immune
  M: 0.6% * population
  S: 8% * population
  E: 1000
  I: 1000
  R: population - M - S - E - I

time:
  end: 20 * 365                 # days
  every: 5                      # days between rows of output

metrics:
  peak_infectious: peak(I)
  final_infectious: final(I)
  infections: total(infection)

labels:                         # what tables and plots call them
  M: Protected infants
  S: Susceptible
  E: Exposed
  I: Infectious
  R: Recovered
  infection: New infections
  onset: Becoming infectious
  recovery: Recoveries
  protected_birth: Protected births
  unprotected_birth: Unprotected births
  protection_loss: Loss of protection
  infectious_share: Share infectious
  beta: Transmission rate
  sigma: Rate of onset
  gamma: Recovery rate
  delta: Rate of losing protection
  mu: Birth and death rate
  peak_infectious: Infectious at peak
  final_infectious: Infectious at end
  infections: Total infections
