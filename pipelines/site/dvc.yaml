# The pipeline, for each entry of params.yaml. You need not edit this file; `pvnn upgrade` renews it.
# Outputs persist, so that a stage that fails leaves the earlier ones whole.
vars:  # for a params.yaml that has none of these
  - {dispatches: {}, monitors: {}}

stages:
  fingerprint:
    desc: Notice a new pvnn, and edits to the Python files that your models name
    cmd: pvnn stage fingerprint --out data/code.json --installed data/pvnn.json
    always_changed: true
    outs:
      - data/code.json: {persist: true}
      - data/pvnn.json: {persist: true}

  configure:
    desc: Compose conf/ and params.yaml into a file a stage, so that an edit reruns only what it changes
    cmd: pvnn stage configure --params params.yaml --out data/config
    deps:
      - conf
      - data/code.json
      - data/pvnn.json
    params: [{params.yaml: null}]
    outs:
      - data/config: {persist: true}

  plotly:
    desc: One copy of the script that draws the plots, for all pages
    cmd: pvnn stage plotly --out results/plotly.min.js
    deps:
      - data/pvnn.json
    outs:
      - results/plotly.min.js: {persist: true}

  ingest:
    foreach: ${datasets}
    do:
      cmd: >-
        pvnn read conf/dataset/${key}.yaml --watched "${item}" --out data/tables/${key}.parquet
        --digest data/tables/${key}.files.json
      deps:
        - conf/dataset/${key}.yaml
        - ${item}
        - data/pvnn.json
      outs:
        - data/tables/${key}.parquet: {persist: true}
        - data/tables/${key}.files.json: {persist: true}

  validate:
    foreach: ${studies}
    do:
      cmd: >-
        pvnn stage validate --config data/config/quality/${key}.json
        --table data/tables/${item.dataset}.parquet --out data/quality/${key}
      deps:
        - data/config/quality/${key}.json
        - data/tables/${item.dataset}.parquet
        - data/pvnn.json
      outs:
        - data/quality/${key}: {persist: true}

  train:
    foreach: ${studies}
    do:
      cmd: >-
        pvnn stage train --config data/config/studies/${key}.json
        --table data/tables/${item.dataset}.parquet --quality data/quality/${key} --results results/${key}
        --history results/${key}/history.csv
      deps:
        - data/config/studies/${key}.json
        - data/tables/${item.dataset}.parquet
        - data/quality/${key}
        - data/pvnn.json
      outs:
        - results/${key}/.pvnn-files.json: {persist: true}
        - results/${key}/models: {persist: true}
        - results/${key}/metrics.json: {persist: true}
        - results/${key}/study.json: {persist: true}
        - results/${key}/predictions.parquet: {persist: true}
        - results/${key}/predictions.xlsx: {persist: true}
        - results/${key}/details.parquet: {persist: true}
        - results/${key}/history.csv: {persist: true}
        - results/${key}/earlier: {persist: true}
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
        - data/pvnn.json
      outs:
        - results/${key}/report.html: {persist: true}

  predict:
    foreach: ${studies}
    do:
      cmd: >-
        pvnn stage predict --input conf/dataset/${item.dataset}.yaml --results results/${key}
        --out results/${key}/forecast
      deps:
        - data/tables/${item.dataset}.parquet
        - data/tables/${item.dataset}.files.json
        - results/${key}/models
        - results/${key}/metrics.json
        - data/pvnn.json
      outs:
        - results/${key}/forecast: {persist: true}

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
        - data/pvnn.json
      outs:
        - results/dispatches/${key}: {persist: true}

  monitor:
    foreach: ${monitors}
    do:
      cmd: >-
        pvnn stage monitor --config data/config/monitors/${key}.json --results results/${item.study}
        --input conf/dataset/${item.dataset}.yaml --out results/monitors/${key}
        --script results/plotly.min.js
      deps:
        - results/plotly.min.js
        - data/config/monitors/${key}.json
        - data/tables/${item.dataset}.parquet
        - results/${item.study}/models
        - results/${item.study}/metrics.json
        - data/pvnn.json
      outs:
        - results/monitors/${key}: {persist: true}

  index:
    cmd: >-
      pvnn stage index --params params.yaml
      --quality data/quality --results results --out index.html
      --script results/plotly.min.js
    deps:
      - results
      - data/pvnn.json
    params: [{params.yaml: null}]
    outs:
      - index.html: {persist: true}
