format: 1
name: Illustrative sample of format 1
periods: 2
start_date: '2027-01-01'
currency: EUR
planning:
  single_sourcing: false
  change_periods:
    - 1
    - 2
solver:
  gap: 0.0001
policies:
  monthly: periodic:every=1
scenarios:
  boom:
    description: Twice the pumps.
    changes:
      - table: demand
        column: quantity
        where:
          product: Pump
        scale: 2
  fire:
    disruptions:
      - name: Fire
        kind: outage
        target: Works
        start_day: 10
        days: 5
    settings:
      execution:
        patience_days: 3
