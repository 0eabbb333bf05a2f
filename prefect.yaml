# Deployments for a Prefect server with a process work pool; see docs/cluster.md.
# Set the folder, store and data set, then: prefect deploy --all
name: myoguard

# myoguard is installed where the worker runs, so there is nothing to build, push or pull.
build: []
push: []
pull: []

deployments:
  - name: watched-folder
    description: Ingest the recordings that have arrived in a folder.
    entrypoint: myoguard.flows.watch.ingest_flow
    parameters:
      folder: "{{ $MYOGUARD_INBOX }}"
      store: "{{ $MYOGUARD_STORE }}"
      dataset: lab
    schedules:
      - interval: 600
    concurrency_limit: 1
    work_pool:
      name: myoguard

  - name: nightly-study
    description: Compute whatever the study lacks, such as the day's new subjects.
    entrypoint: myoguard.flows.study.study_flow
    parameters:
      study: virtual-sensor
      store: "{{ $MYOGUARD_STORE }}"
      dataset: lab
      folds: 2
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
    concurrency_limit: 1
    work_pool:
      name: myoguard
