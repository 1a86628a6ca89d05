-- Horizons on any day, forecasts made of forecasts, and components. In every view the new columns come last.

-- `steps` counts periods from the last known value to the target. `members` and `components` are JSON.
ALTER TABLE fits ADD series TEXT;
ALTER TABLE fits ADD steps INTEGER;
ALTER TABLE fits ADD members TEXT;
ALTER TABLE fits ADD components TEXT;

-- The runs that one command made share an `invocation`. `evaluation` is a digest of all that the scores depend on.
ALTER TABLE runs ADD invocation TEXT;
ALTER TABLE runs ADD evaluation TEXT;

-- One fit has two rows when its day serves two horizons. `component` is NULL for the study's own target.
ALTER TABLE run_fits ADD horizon TEXT;
ALTER TABLE run_fits ADD horizon_rank INTEGER DEFAULT 0;
ALTER TABLE run_fits ADD days_to_release INTEGER;
ALTER TABLE run_fits ADD component TEXT;

ALTER TABLE run_scores ADD horizon TEXT;
ALTER TABLE run_scores ADD days_to_release INTEGER;
ALTER TABLE run_scores ADD component TEXT;
ALTER TABLE run_tests ADD horizon TEXT;
ALTER TABLE run_tests ADD days_to_release INTEGER;
ALTER TABLE run_tests ADD steps INTEGER;
ALTER TABLE run_comparisons ADD horizon TEXT;
ALTER TABLE run_comparisons ADD days_to_release INTEGER;
ALTER TABLE run_comparisons ADD age_days INTEGER;

CREATE TABLE component_outcomes (
    study TEXT NOT NULL, component TEXT NOT NULL, series TEXT, target TEXT NOT NULL,
    actual DOUBLE, actual_contribution DOUBLE
);

-- Format 1 had horizons at month ends only, and did not record release days, which stay NULL.
CREATE MACRO month_label(months, settings) AS CASE
    WHEN (settings ->> 'frequency') IS DISTINCT FROM 'quarterly' THEN months || 'm'
    WHEN months % 3 = 0 THEN (months // 3)::TEXT
    ELSE months || '/3'
END;
UPDATE run_fits SET horizon = month_label(fits.horizon_months, runs.settings) FROM fits, runs
    WHERE fits.key = run_fits.key AND runs.run = run_fits.run AND fits.as_of = last_day(fits.as_of);
UPDATE run_scores SET horizon = month_label(horizon_months, settings) FROM runs WHERE runs.run = run_scores.run;
UPDATE run_tests SET horizon = month_label(horizon_months, settings) FROM runs WHERE runs.run = run_tests.run;
UPDATE run_comparisons SET horizon = month_label(horizon_months, settings) FROM runs WHERE runs.run = run_comparisons.run;
DROP MACRO month_label;

UPDATE fits SET series = runs.settings ->> '$.study.target.series' FROM run_fits JOIN runs USING (run)
    WHERE run_fits.key = fits.key;

-- In format 1, one command made a backtest and then a nowcast with the same settings.
UPDATE runs SET invocation = 'run ' || earlier.run FROM runs earlier
    WHERE earlier.kind = 'backtest' AND earlier.settings = runs.settings AND earlier.as_of = runs.as_of
        AND (runs.run = earlier.run OR runs.run = earlier.run + 1 AND runs.kind = 'nowcast');

-- Every view of results reads its runs from here, so a temporary view of this name shows other runs.
CREATE OR REPLACE VIEW latest_runs AS
    SELECT * FROM runs WHERE status = 'done' QUALIFY run = max(run) OVER (PARTITION BY study, kind);

CREATE OR REPLACE VIEW run_forecasts AS
    SELECT study, model, target, horizon_months, fits.as_of, mean, sd, q05, q50, q95,
        coalesce(run_losses.actual, outcomes.actual) AS actual, q16, q84, p_negative, log_score, crps, pit,
        data_kind, predictors, training_rows, error, seconds, seed, code_version, data_digest, fits.settings,
        created_at, kind, run, position, key, horizon, days_to_release, horizon_rank
    FROM runs JOIN run_fits USING (run) JOIN fits USING (key)
        LEFT JOIN outcomes USING (study, target) LEFT JOIN run_losses USING (run, key)
    WHERE status = 'done' AND component IS NULL;

CREATE OR REPLACE VIEW latest_forecasts AS
    SELECT * EXCLUDE (position, horizon_rank) FROM run_forecasts SEMI JOIN latest_runs USING (run)
    ORDER BY study, kind, position, horizon_rank, horizon_months, target;

CREATE OR REPLACE VIEW forecasts AS
    SELECT * EXCLUDE (kind, error) FROM latest_forecasts WHERE kind = 'backtest' AND error IS NULL;

CREATE OR REPLACE VIEW nowcasts AS
    SELECT * EXCLUDE (kind, error, log_score, crps, pit) FROM latest_forecasts WHERE kind = 'nowcast' AND error IS NULL;

CREATE OR REPLACE VIEW nowcast_history AS
    SELECT * EXCLUDE (kind, error, log_score, crps, pit, position, horizon_rank) FROM run_forecasts
    WHERE kind = 'nowcast' AND error IS NULL
        AND run <= (SELECT max(run) FROM latest_runs WHERE latest_runs.study = run_forecasts.study)
    QUALIFY run = min(run) OVER (PARTITION BY study, key)
    ORDER BY study, run, position, target;

CREATE OR REPLACE VIEW failures AS
    SELECT study, kind, model, target, horizon_months, as_of, error, horizon
    FROM latest_forecasts WHERE error IS NOT NULL;

CREATE OR REPLACE VIEW diagnostics AS
    SELECT study, kind, model, target, horizon_months, as_of, unnest(entries, recursive := true), horizon
    FROM (
        SELECT latest_forecasts.* EXCLUDE (key), from_json(diagnostics, '[{"name": "TEXT", "value": "DOUBLE"}]') AS entries
        FROM latest_forecasts JOIN fits USING (key) WHERE kind <> 'path'
    );

CREATE OR REPLACE VIEW warnings AS
    SELECT study, kind, model, target, horizon_months, as_of, unnest(entries, recursive := true), horizon
    FROM (
        SELECT latest_forecasts.* EXCLUDE (key),
            from_json(warnings, '[{"category": "TEXT", "series": "TEXT", "message": "TEXT"}]') AS entries
        FROM latest_forecasts JOIN fits USING (key) WHERE kind <> 'path'
    );

CREATE OR REPLACE VIEW selection AS
    SELECT study, model, target, horizon_months, series, coalesce("group", '') AS "group", probability, selected,
        frequency, description, as_of, kind, data_kind, horizon
    FROM latest_forecasts JOIN fit_inclusion USING (key) LEFT JOIN study_series USING (study, series)
    WHERE kind <> 'path' ORDER BY study, kind, model, horizon_months, target, as_of DESC, horizon, series;

-- The backtest's rows, and the nowcast's for a model, target and horizon that the backtest lacks.
CREATE OR REPLACE VIEW inclusion AS
    SELECT * FROM selection WHERE probability IS NOT NULL
    QUALIFY kind = min(kind) OVER (PARTITION BY study, model, target, horizon_months)
    ORDER BY study, kind, model, horizon_months, target, as_of DESC, horizon, series;

CREATE OR REPLACE VIEW inclusion_by_group AS
    SELECT study, model, quantile_disc(horizon_months, 0.5) AS horizon_months, "group", frequency,
        sum(probability) / count(DISTINCT target) AS expected_series, avg(probability) AS mean_probability, horizon
    FROM inclusion WHERE kind = 'backtest' GROUP BY ALL ORDER BY study, model, 3, horizon, "group", frequency;

CREATE OR REPLACE VIEW period_scores AS
    SELECT study, run_scores.* EXCLUDE (run, position, component) FROM latest_runs JOIN run_scores USING (run)
    WHERE component IS NULL ORDER BY study, position;
CREATE OR REPLACE VIEW scores AS SELECT * EXCLUDE (period) FROM period_scores WHERE period = 'all';

CREATE OR REPLACE VIEW period_tests AS
    SELECT study, run_tests.* EXCLUDE (run, position) FROM latest_runs JOIN run_tests USING (run) ORDER BY study, position;
CREATE OR REPLACE VIEW tests AS SELECT * EXCLUDE (period) FROM period_tests WHERE period = 'all';

CREATE OR REPLACE VIEW comparisons AS
    SELECT study, run_comparisons.* EXCLUDE (run, position) FROM latest_runs JOIN run_comparisons USING (run)
    ORDER BY study, position;

-- The components as targets in their own right. A failed fit has an `error` and no numbers.
CREATE VIEW component_forecasts AS
    SELECT study, component, fits.series, model, target, horizon, horizon_months, days_to_release, fits.as_of,
        mean, sd, q05, q50, q95, coalesce(run_losses.actual, component_outcomes.actual) AS actual, q16, q84,
        log_score, crps, pit, data_kind, error, run, key
    FROM latest_runs JOIN run_fits USING (run) JOIN fits USING (key)
        LEFT JOIN component_outcomes USING (study, component, target) LEFT JOIN run_losses USING (run, key)
    WHERE component IS NOT NULL ORDER BY study, position, horizon_rank, target;

CREATE VIEW component_scores AS
    SELECT study, component, period, model, horizon, horizon_months, days_to_release,
        run_scores.* EXCLUDE (run, position, component, period, model, horizon, horizon_months, days_to_release)
    FROM latest_runs JOIN run_scores USING (run) WHERE component IS NOT NULL ORDER BY study, position;

-- The parts of each forecast that has them. A path belongs to the nowcast before it, and does not repeat its day.
CREATE VIEW components AS
    WITH latest_nowcasts AS (SELECT study, run AS nowcast_run, as_of AS nowcast_day FROM latest_runs WHERE kind = 'nowcast'),
    wholes AS (
        SELECT run_forecasts.*, from_json(components, '[{
            "component": "TEXT", "series": "TEXT", "growth": "DOUBLE", "contribution": "DOUBLE", "q05": "DOUBLE", "q95": "DOUBLE"
        }]') AS entries
        FROM run_forecasts SEMI JOIN latest_runs USING (run) JOIN fits USING (key) LEFT JOIN latest_nowcasts USING (study)
        WHERE components IS NOT NULL AND (kind <> 'path' OR run > nowcast_run AND run_forecasts.as_of < nowcast_day)
    ),
    parts AS (
        SELECT * EXCLUDE (entries, q05, q95, actual), unnest(entries, recursive := true),
            generate_subscripts(entries, 1) AS place
        FROM wholes
    )
    SELECT study, model, target, as_of, component, growth, contribution, q05, q95, actual_contribution,
        actual AS actual_growth, parts.series, kind, horizon, horizon_months, days_to_release, data_kind
    FROM parts LEFT JOIN component_outcomes USING (study, component, target)
    ORDER BY study, kind, position, horizon_rank, target, as_of, place;
