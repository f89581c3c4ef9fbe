# Scenarios that once showed a fault. They are written out, as a seed changes with the generator.

a least step to an event:
  seed: 4247
  population: 3000
  rt: beta * S / N / gamma
  counts: [result4]
  document:
    model: seir
    parameters:
      population: 3000
      sigma: 0.76
      gamma: 0.13
      beta: 0.3 * signal1
      signal1:
        linear: {0: 0.64, 10: 1, 10.001: 0, 10.002: 1}
      signal2: 1 + 0.5776 * sin(2 * pi * t / 30)
      signal3: 1 + max(0, 1 - abs(t - 1) / 5)
    initial: {I: 30, S: population - I}
    time: {end: 30, every: 1.1}
    solver: {method: auto, rtol: 1.0e-10}
    interventions:
      measure1:
        start: 5
        until: t > 5.8 and t >= 10
        scale: {gamma: 2}
      measure2:
        when: signal2 > 1.5
        until: signal2 <= 1.1
        set: {beta: 0.15}
        ramp: 7
    what_if:
      otherwise: {gamma: 0.13, measure1.enabled: false}
    metrics: {result1: first_time(Rt < 0.97), result2: 'at(Rt, 25)', result3: time_while(150 < R <= 300),
      result4: 'at(E, 8)', result5: time_while(25 <= t < 25.5)}

a first result where a tighter run is too slow:
  seed: 4194
  population: 20000
  counts: [result2, result3]
  document:
    groups:
      age: [0-19, 20+]
    model:
      compartments: [S, I, R, P]
      define: {force: 'beta * mix(meetings1, I / N) * if(I / N >= 0.1, 0.3, 1)'}
      flows: {infection: S -> I at force * S, recovery: I -> R at gamma * I}
    parameters:
      population:
        by: age
        values: [10000, 10000]
      meetings1:
        by: [age, age]
        values:
        - [0.6, 0.5979]
        - [0.6474, 0.37]
      gamma: 0.14
      beta: 0.37 * signal1
      signal1: 0.5 + abs(sin(2 * pi * t / 10))
      signal2: 1 + 0.2 * cos(2 * pi * t / 7)
    initial: {'I["0-19"]': 40, S: population - I}
    time: {end: 30, every: 2, unit: day}
    interventions:
      rounds: {start: 0, repeat: 4, move: '-> P[age="0-19"] by 400'}
      measure1:
        start: 10
        duration: 1
        move: ['S[age="0-19"] -> I[age="0-19"] by 200', '-> I[age="20+"] by 200']
        scale: {beta: 1.5}
    metrics: {result1: 'min(first_time(P["0-19"] > 2000), 20)', result2: romberg(P), result3: 'total(meetings1["20+",
        "0-19"] * P)'}
