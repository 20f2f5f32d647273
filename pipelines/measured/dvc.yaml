# The studies on public measured files; docs/results.md says where to get those.
# Outputs persist, so that a stage that fails leaves the earlier ones whole.
# A stage depends on each layer of src/pvnn that it imports, and on the locked packages.
stages:
  configure:
    wdir: ../..
    desc: Compose conf/ and params.yaml into a file a stage, so that an edit reruns only what it changes
    cmd: pvnn stage configure --params pipelines/measured/params.yaml --out pipelines/measured/data/config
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
    params: [{pipelines/measured/params.yaml: [seed, datasets, studies]}]
    outs:
      - pipelines/measured/data/config: {persist: true}

  plotly:
    desc: One copy of the script that draws the plots, for all pages
    wdir: ../..
    cmd: pvnn stage plotly --out pipelines/measured/results/plotly.min.js
    deps:
      - src/pvnn/_cli
      - src/pvnn/_core
      - requirements.lock
    outs:
      - pipelines/measured/results/plotly.min.js: {persist: true}

  ingest:
    foreach: ${datasets}
    do:
      wdir: ../..
      cmd: pvnn read conf/dataset/${key}.yaml --out pipelines/measured/data/tables/${key}.parquet
      deps:
        - conf/dataset/${key}.yaml
        - ${item}
        - requirements.lock
        - src/pvnn/_cli
        - src/pvnn/_readers
        - src/pvnn/physics
        - src/pvnn/_core
      outs:
        - pipelines/measured/data/tables/${key}.parquet: {persist: true}

  validate:
    foreach: ${studies}
    do:
      wdir: ../..
      cmd: >-
        pvnn stage validate --config pipelines/measured/data/config/quality/${key}.json
        --table pipelines/measured/data/tables/${item.dataset}.parquet --out pipelines/measured/data/quality/${key}
      deps:
        - pipelines/measured/data/config/quality/${key}.json
        - pipelines/measured/data/tables/${item.dataset}.parquet
        - src/pvnn/_cli
        - src/pvnn/_quality
        - src/pvnn/physics
        - src/pvnn/_core
        - requirements.lock
      outs:
        - pipelines/measured/data/quality/${key}: {persist: true}

  train:
    foreach: ${studies}
    do:
      wdir: ../..
      cmd: >-
        pvnn stage train --config pipelines/measured/data/config/studies/${key}.json
        --table pipelines/measured/data/tables/${item.dataset}.parquet --quality pipelines/measured/data/quality/${key} --results pipelines/measured/results/${key}
      deps:
        - pipelines/measured/data/config/studies/${key}.json
        - pipelines/measured/data/tables/${item.dataset}.parquet
        - pipelines/measured/data/quality/${key}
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
        - pipelines/measured/results/${key}/.pvnn-files.json: {persist: true}
        - pipelines/measured/results/${key}/models: {persist: true}
        - pipelines/measured/results/${key}/metrics.json: {persist: true}
        - pipelines/measured/results/${key}/study.json: {persist: true}
        - pipelines/measured/results/${key}/predictions.parquet: {persist: true}
        - pipelines/measured/results/${key}/predictions.xlsx: {persist: true}
        - pipelines/measured/results/${key}/details.parquet: {persist: true}
      metrics:
        - pipelines/measured/results/${key}/summary.json: {persist: true}
      plots:
        - pipelines/measured/results/${key}/sample.csv: {persist: true, template: scatter, x: observed, y: predicted}

  report:
    foreach: ${studies}
    do:
      wdir: ../..
      cmd: >-
        pvnn stage report --table pipelines/measured/data/tables/${item.dataset}.parquet
        --quality pipelines/measured/data/quality/${key} --results pipelines/measured/results/${key}
        --script pipelines/measured/results/plotly.min.js
      deps:
        - pipelines/measured/results/plotly.min.js
        - pipelines/measured/data/tables/${item.dataset}.parquet
        - pipelines/measured/data/quality/${key}
        - pipelines/measured/results/${key}/metrics.json
        - pipelines/measured/results/${key}/study.json
        - pipelines/measured/results/${key}/predictions.parquet
        - pipelines/measured/results/${key}/details.parquet
        - src/pvnn/_cli
        - src/pvnn/_report
        - src/pvnn/_quality
        - src/pvnn/physics
        - src/pvnn/_core
        - requirements.lock
      outs:
        - pipelines/measured/results/${key}/report.html: {persist: true}

  index:
    wdir: ../..
    cmd: >-
      pvnn stage index --params pipelines/measured/params.yaml
      --quality pipelines/measured/data/quality --results pipelines/measured/results --out pipelines/measured/index.html
      --script pipelines/measured/results/plotly.min.js
    deps:
      - pipelines/measured/results
      - src/pvnn/_cli
      - src/pvnn/_report
      - src/pvnn/_quality
      - src/pvnn/physics
      - src/pvnn/_core
      - requirements.lock
    params: [{pipelines/measured/params.yaml: [studies]}]
    outs:
      - pipelines/measured/index.html: {persist: true}
