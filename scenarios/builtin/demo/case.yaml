# The places are real; the company, its volumes and its costs are illustrative.
# docs/demo.md gives the sources of the failure and disruption rates.
format: 2
name: Demo electronics maker
description: An illustrative maker of laptops, phones and tablets. The places are real; volumes and costs are invented.
periods: 24
period_days: 30
currency: USD

planning:
  change_periods: [1, 4, 7, 10, 13, 16, 19, 22]

solver:
  replan_gap: 0.001

uncertainty:
  daily_noise_pct: 30
  forecast_error_pct: 12
  persistence_pct: 95
  shared_pct: 50
  transit_spread_pct: 10

execution:
  service_level_pct: 95
  turnaround_promise_days: 21

scenarios:
  plant-fire:
    description: A fire stops the Shenzhen plant for four months, and it takes two more to recover.
    disruptions:
      - {name: Shenzhen fire, kind: outage, target: Shenzhen, start_day: 200, days: 120, recovery_days: 60}
  port-closure:
    description: Nothing leaves China for the US or Germany for six weeks, and freight is slow for a month after.
    disruptions:
      - {name: Port shut to the US, kind: outage, target: CN > US, start_day: 400, days: 42}
      - {name: Port shut to Germany, kind: outage, target: CN > DE, start_day: 400, days: 42}
      - {name: Congestion, kind: slowdown, target: Shenzhen > warehouse, start_day: 442, days: 30, delay_days: 7}
  trade-war:
    description: US duty on goods from China and Vietnam rises by 25 points for the rest of the two years.
    disruptions:
      - {name: Duty on China, kind: tariff, target: CN > US, start_day: 150, days: 720, severity_pct: 25}
      - {name: Duty on Vietnam, kind: tariff, target: VN > US, start_day: 150, days: 720, severity_pct: 25}
      - {name: Duty on transit, kind: tariff, target: CA > US, start_day: 150, days: 720, severity_pct: 25}
  demand-surge:
    description: Laptop demand is 60% higher for nine months.
    disruptions:
      - {name: Laptop boom, kind: demand_surge, target: Laptop, start_day: 120, days: 270, severity_pct: 60}
  bad-batch-recall:
    description: For two months a third of all phones are made with a fault; a recall follows.
    disruptions:
      - {name: Faulty batteries, kind: bad_batch, target: Phone, start_day: 180, days: 60, severity_pct: 33, failure_days: 120}
      - {name: Battery recall, kind: recall, target: Phone, after: Faulty batteries, after_days: 120, days: 60, severity_pct: 40, lookback_days: 100}
  repair-hub-outage:
    description: The Duisburg warehouse, Europe's repair hub, is out for two months.
    disruptions:
      - {name: Duisburg flood, kind: outage, target: Duisburg, start_day: 380, days: 60, recovery_days: 20}
  supplier-fire:
    description: A fire stops the only maker of laptop batteries for three months, and repairs wait for spares.
    disruptions:
      - {name: Ningde fire, kind: outage, target: Ningde, start_day: 300, days: 90, recovery_days: 30}
