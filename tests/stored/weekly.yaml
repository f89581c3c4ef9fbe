# Written by seir fit. Estimated: beta.
name: Made-up weekly totals, from beta = 0.4
model:
  compartments: [S, I, R]
  define:
    N: S + I + R
    infectious_share: I / N
  flows:
    infection: S -> I at beta * S * infectious_share
    recovery: I -> R at gamma * I
parameters:
  beta: 0.4000017313311224
  gamma: 0.2
initial:
  S: 99980
  I: 20
time:
  start: 5 Jan 2019
  end: 70
fit:
  data: weekly.csv
  weeks: mmwr
  sum: true
  observe:
    new(infection):
      column: total
      cumulative: true
  estimate:
    beta: [0.1, 1]
  loss: squares
metrics:
  peak_I: peak(I)
  peak_day_I: peak_time(I)
  infections: total(infection)
  final_S: final(S)
  final_I: final(I)
  final_R: final(R)
