# The places are real; the company, its volumes and its costs are illustrative.
format: 1
name: Starter
description: An illustrative maker of coffee machines in Poland and Germany. Replace its numbers with your own.
periods: 6
period_days: 30
currency: EUR

uncertainty:
  forecast_error_pct: 10

scenarios:
  plant-fire:
    description: A fire stops the Poznan plant for 45 days.
    disruptions:
      - {name: Poznan fire, kind: outage, target: Poznan, start_day: 60, days: 45}
