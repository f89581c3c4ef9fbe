# Try:  seir fit boarding_school                  (needs no network)
#       seir fit boarding_school --holdout 4      (how well do ten days foretell the last four?)
#       seir fit boarding_school --loss squares
name: Influenza in a boarding school, 1978
description: SIR fitted to the number of boys in bed, out of 763.
source: >-
  "Influenza in a boarding school", British Medical Journal, 1978, with the counts as de Vries et
  al. read them from its figure.

model: sir                      # built in; `seir check boarding_school` prints its equations

parameters:                     # beta and gamma are first guesses
  population: 763
  beta: 1.5                     # boys whom one case infects a day, while all are susceptible
  gamma: 1/2                    # 1 / days in bed

initial:
  S: population - I
  I: 1

time:
  start: 1978-01-21             # the day before the first count
  end: 21                       # days

metrics:
  peak_in_bed: peak(I)
  peak_day: peak_time(I)
  infections: total(infection)

labels:                         # what tables and plots call them
  I: In bed
  peak_in_bed: In bed at peak

fit:                            # only `seir fit` uses this section
  data: boarding_school.csv
  observe:                      # what in the model: which column of the data
    I: in_bed
  estimate:                     # [lowest, highest]
    beta: [0, 10]
    gamma: [0, 5]
  loss: negbin                  # counts that vary more than Poisson counts do
