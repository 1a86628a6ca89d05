# The deployments of `bmidas serve`, on a work pool. See docs/operations.md.
# BMIDAS_HOME (an absolute path) and BMIDAS_STUDY (a built-in name or an absolute path) are read when you deploy.
name: bmidas
build: null
push: null
pull: []  # workers use the installed package

definitions:
  pool: &pool
    name: bmidas
  parameters: &parameters
    home: "{{ $BMIDAS_HOME }}"
    study: "{{ $BMIDAS_STUDY }}"

deployments:
  - name: pool
    entrypoint: bmidas_flows.scheduled.quarterly_run
    parameters: *parameters
    work_pool: *pool
    schedules:
      - cron: "0 6 1 2,5,8,11 *"
        timezone: UTC

  - name: pool
    entrypoint: bmidas_flows.scheduled.weekly_nowcast
    parameters: *parameters
    work_pool: *pool
    schedules:
      - cron: "0 18 * * 5"
        timezone: UTC

  - name: pool
    entrypoint: bmidas_flows.scheduled.backfill
    parameters: *parameters
    work_pool: *pool
