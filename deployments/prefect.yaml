# The default schedules for an existing Prefect server. For your own site's, use
#   rimewatch prefect-yaml SITE --pool POOL > prefect.yaml
# `rimewatch deploy SITE...` registers these itself, with the recovery from a dead worker.
name: rimewatch
pull:
- prefect.deployments.steps.set_working_directory:
    directory: /srv/rimewatch/site/inbox
deployments:
- name: site-80959ac7
  entrypoint: flows.steps.update
  parameters:
    site: /srv/rimewatch/site
  schedules:
  - cron: '*/10 * * * *'
    timezone: UTC
  concurrency_limit:
    limit: 1
    collision_strategy: CANCEL_NEW
  work_pool:
    name: rimewatch
    job_variables:
      env:
        DO_NOT_TRACK: '1'
        GX_ANALYTICS_ENABLED: 'false'
        PREFECT_SERVER_ANALYTICS_ENABLED: 'false'
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: 'false'
        PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: 'false'
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: 'false'
        RIMEWATCH_MAY_SPAWN: '1'
- name: site-80959ac7
  entrypoint: flows.steps.nightly
  parameters:
    site: /srv/rimewatch/site
  schedules:
  - cron: 35 4 * * *
    timezone: UTC
  concurrency_limit:
    limit: 1
    collision_strategy: CANCEL_NEW
  work_pool:
    name: rimewatch
    job_variables:
      env:
        DO_NOT_TRACK: '1'
        GX_ANALYTICS_ENABLED: 'false'
        PREFECT_SERVER_ANALYTICS_ENABLED: 'false'
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: 'false'
        PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: 'false'
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: 'false'
        RIMEWATCH_MAY_SPAWN: '1'
- name: site-80959ac7
  entrypoint: flows.steps.retrain
  parameters:
    site: /srv/rimewatch/site
  schedules:
  - cron: 15 5 * * 0
    timezone: UTC
  concurrency_limit:
    limit: 1
    collision_strategy: CANCEL_NEW
  work_pool:
    name: rimewatch
    job_variables:
      env:
        DO_NOT_TRACK: '1'
        GX_ANALYTICS_ENABLED: 'false'
        PREFECT_SERVER_ANALYTICS_ENABLED: 'false'
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: 'false'
        PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: 'false'
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: 'false'
        RIMEWATCH_MAY_SPAWN: '1'
- name: site-80959ac7
  entrypoint: flows.backfill.backfill
  parameters:
    site: /srv/rimewatch/site
  schedules: []
  concurrency_limit:
    limit: 1
    collision_strategy: ENQUEUE
  work_pool:
    name: rimewatch
    job_variables:
      env:
        DO_NOT_TRACK: '1'
        GX_ANALYTICS_ENABLED: 'false'
        PREFECT_SERVER_ANALYTICS_ENABLED: 'false'
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: 'false'
        PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: 'false'
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: 'false'
        RIMEWATCH_MAY_SPAWN: '1'
