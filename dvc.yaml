# The default pipeline, for each entry of params.yaml. It runs offline.
# Outputs persist, so that a stage that fails leaves the earlier ones whole.
# A stage depends on each layer of src/pvnn that it imports, and on the locked packages.
stages:
  configure:
    desc: Compose conf/ and params.yaml into a file a stage, so that an edit reruns only what it changes
    cmd: pvnn stage configure --params params.yaml --out data/config
    deps:
      - conf
      - src/pvnn/_cli
      - src/pvnn/_operation
      - src/pvnn/_study
      - src/pvnn/models
      - src/pvnn/_tasks
      - src/pvnn/_quality
      - src/pvnn/_readers
      - src/pvnn/physics
      - src/pvnn/_core
      - requirements.lock
    params: [seed, datasets, simulations, studies, dispatches]
    outs:
      - data/config: {persist: true}

  plotly:
    desc: One copy of the script that draws the plots, for all pages
    cmd: pvnn stage plotly --out results/plotly.min.js
    deps:
      - src/pvnn/_cli
      - src/pvnn/_core
      - requirements.lock
    outs:
      - results/plotly.min.js: {persist: true}

  ingest:
    foreach: ${datasets}
    do:
      cmd: pvnn read conf/dataset/${key}.yaml --out data/tables/${key}.parquet
      deps:
        - conf/dataset/${key}.yaml
        - ${item}
        - src/pvnn/_cli
        - src/pvnn/_readers
        - src/pvnn/physics
        - src/pvnn/_core
      outs:
        - data/tables/${key}.parquet: {persist: true}

  simulate:
    foreach: ${simulations}
    do:
      cmd: >-
        pvnn stage simulate --config data/config/simulations/${key}.json --input ${item.input}
        --table data/tables/${key}.parquet --out results/simulations/${key}
        --script results/plotly.min.js
      deps:
        - results/plotly.min.js
        - data/config/simulations/${key}.json
        - ${item.input}
        - src/pvnn/_cli
        - src/pvnn/_api
        - src/pvnn/_report
        - src/pvnn/_simulation
        - src/pvnn/_quality
        - src/pvnn/_readers
        - src/pvnn/physics
        - src/pvnn/_core
        - requirements.lock
      outs:
        - data/tables/${key}.parquet: {persist: true}
        - results/simulations/${key}: {persist: true}

  validate:
    foreach: ${studies}
    do:
      cmd: >-
        pvnn stage validate --config data/config/quality/${key}.json
        --table data/tables/${item.dataset}.parquet --out data/quality/${key}
      deps:
        - data/config/quality/${key}.json
        - data/tables/${item.dataset}.parquet
        - src/pvnn/_cli
        - src/pvnn/_quality
        - src/pvnn/physics
        - src/pvnn/_core
        - requirements.lock
      outs:
        - data/quality/${key}: {persist: true}

  train:
    foreach: ${studies}
    do:
      cmd: >-
        pvnn stage train --config data/config/studies/${key}.json
        --table data/tables/${item.dataset}.parquet --quality data/quality/${key} --results results/${key}
      deps:
        - data/config/studies/${key}.json
        - data/tables/${item.dataset}.parquet
        - data/quality/${key}
        - src/pvnn/_cli
        - src/pvnn/_api
        - src/pvnn/_operation
        - src/pvnn/_readers
        - src/pvnn/_study
        - src/pvnn/_tracking
        - src/pvnn/_training
        - src/pvnn/models
        - src/pvnn/_tasks
        - src/pvnn/_quality
        - src/pvnn/physics
        - src/pvnn/_core
        - requirements.lock
      outs:
        - results/${key}/.pvnn-files.json: {persist: true}
        - results/${key}/models: {persist: true}
        - results/${key}/metrics.json: {persist: true}
        - results/${key}/study.json: {persist: true}
        - results/${key}/predictions.parquet: {persist: true}
        - results/${key}/predictions.xlsx: {persist: true}
        - results/${key}/details.parquet: {persist: true}
      metrics:
        - results/${key}/summary.json: {persist: true}
      plots:
        - results/${key}/sample.csv: {persist: true, template: scatter, x: observed, y: predicted}

  report:
    foreach: ${studies}
    do:
      cmd: >-
        pvnn stage report --table data/tables/${item.dataset}.parquet
        --quality data/quality/${key} --results results/${key}
        --script results/plotly.min.js
      deps:
        - results/plotly.min.js
        - data/tables/${item.dataset}.parquet
        - data/quality/${key}
        - results/${key}/metrics.json
        - results/${key}/study.json
        - results/${key}/predictions.parquet
        - results/${key}/details.parquet
        - src/pvnn/_cli
        - src/pvnn/_report
        - src/pvnn/_quality
        - src/pvnn/physics
        - src/pvnn/_core
        - requirements.lock
      outs:
        - results/${key}/report.html: {persist: true}

  dispatch:
    foreach: ${dispatches}
    do:
      cmd: >-
        pvnn stage dispatch --config data/config/dispatches/${key}.json
        --table data/tables/${item.dataset}.parquet --out results/dispatches/${key}
        --script results/plotly.min.js
      deps:
        - results/plotly.min.js
        - data/config/dispatches/${key}.json
        - data/tables/${item.dataset}.parquet
        - src/pvnn/_cli
        - src/pvnn/_api
        - src/pvnn/_report
        - src/pvnn/_operation
        - src/pvnn/_tracking
        - src/pvnn/models
        - src/pvnn/_tasks
        - src/pvnn/_quality
        - src/pvnn/_readers
        - src/pvnn/physics
        - src/pvnn/_core
        - requirements.lock
      outs:
        - results/dispatches/${key}: {persist: true}

  index:
    cmd: >-
      pvnn stage index --params params.yaml
      --quality data/quality --results results --out index.html
      --script results/plotly.min.js
    deps:
      - results
      - src/pvnn/_cli
      - src/pvnn/_report
      - src/pvnn/_quality
      - src/pvnn/physics
      - src/pvnn/_core
      - requirements.lock
    params: [studies, simulations]
    outs:
      - index.html: {persist: true}
