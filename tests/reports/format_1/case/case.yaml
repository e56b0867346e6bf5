format: 1
name: Sample of format 1
periods: 1
currency: EUR
solver: {}
study: {}
