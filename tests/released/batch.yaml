format: 1
data: sales.csv
response: price
reports:
  - name: all
  - name: huber
    method: MA_Ac
    predictors: [size, age]
    seed: 7
  - name: regions
    by: region
