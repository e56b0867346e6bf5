format: 2
name: Format 2
periods: 2
planning:
  serve_all: false
  carrying_pct: 12
  co2_price: 80
  max_co2_t: 500
study:
  same_within_pct: 0.2
scenarios:
  storm:
    disruptions:
      - name: storm 1
        kind: outage
        target: Works > Depot
        start_day: 10
        days: 5
        mode: sea
      - name: storm 2
        kind: tariff
        target: origin:NO > SE
        start_day: 10
        days: 5
        severity_pct: 10
