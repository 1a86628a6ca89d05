-- Observations. A dataset is one source's history; a vintage stores only what it changed.
CREATE TABLE datasets (dataset TEXT PRIMARY KEY, dated BOOLEAN NOT NULL);
CREATE TABLE vintages (dataset TEXT NOT NULL, known_on DATE NOT NULL, file TEXT NOT NULL);
CREATE TABLE raw_files (dataset TEXT NOT NULL, name TEXT NOT NULL, checksum TEXT NOT NULL, stored_at TIMESTAMP NOT NULL);
CREATE TABLE vintage_series (
    dataset TEXT NOT NULL, known_on DATE NOT NULL, series TEXT NOT NULL,
    frequency TEXT NOT NULL, transform INTEGER, description TEXT NOT NULL
);
-- A NULL value withdraws the observation.
CREATE TABLE observations (
    dataset TEXT NOT NULL, series TEXT NOT NULL, date DATE NOT NULL, known_on DATE NOT NULL, value DOUBLE
);
CREATE MACRO observations_as_of(wanted, day) AS TABLE
    SELECT series, date, arg_max_null(value, known_on) AS value
    FROM observations WHERE dataset = wanted AND known_on <= day
    GROUP BY series, date HAVING arg_max_null(value, known_on) IS NOT NULL;

-- What each study's last ingest found.
CREATE TABLE study_sources (
    study TEXT NOT NULL, source TEXT NOT NULL, dataset TEXT NOT NULL,
    downloaded BOOLEAN NOT NULL, checked_on DATE NOT NULL, stale TEXT
);
CREATE TABLE study_series (
    study TEXT NOT NULL, series TEXT NOT NULL, description TEXT NOT NULL, "group" TEXT NOT NULL,
    frequency TEXT NOT NULL, source TEXT NOT NULL, transform INTEGER NOT NULL, lag_days INTEGER NOT NULL,
    last_date DATE
);
CREATE TABLE outcomes (study TEXT NOT NULL, target TEXT NOT NULL, first DOUBLE, latest DOUBLE, actual DOUBLE);
CREATE TABLE outside_forecasts (
    study TEXT NOT NULL, benchmark TEXT NOT NULL, target DATE NOT NULL, made_on DATE NOT NULL, value DOUBLE NOT NULL
);

-- Fits are keyed by their inputs and never change. Runs point to them.
CREATE TABLE fits (
    key TEXT NOT NULL, model TEXT NOT NULL, target TEXT NOT NULL, horizon_months INTEGER NOT NULL, as_of DATE NOT NULL,
    mean DOUBLE, sd DOUBLE, q05 DOUBLE, q16 DOUBLE, q50 DOUBLE, q84 DOUBLE, q95 DOUBLE, p_negative DOUBLE,
    half_spread DOUBLE, mixture BLOB, explanation TEXT, diagnostics TEXT, warnings TEXT, error TEXT,
    predictors INTEGER, training_rows INTEGER, seconds DOUBLE NOT NULL,
    settings TEXT NOT NULL, data_digest TEXT NOT NULL, seed BIGINT NOT NULL, code_version TEXT NOT NULL,
    created_at TIMESTAMP NOT NULL
);
CREATE TABLE fit_inclusion (key TEXT NOT NULL, series TEXT NOT NULL, probability DOUBLE, selected BOOLEAN);
CREATE TABLE runs (
    run INTEGER PRIMARY KEY, study TEXT NOT NULL, kind TEXT NOT NULL, status TEXT NOT NULL, as_of DATE,
    settings TEXT NOT NULL, started_at TIMESTAMP NOT NULL, finished_at TIMESTAMP
);
CREATE TABLE run_fits (run INTEGER NOT NULL, key TEXT NOT NULL, position INTEGER NOT NULL, data_kind TEXT NOT NULL);

-- Each backtest run's latest evaluation.
CREATE TABLE run_losses (
    run INTEGER NOT NULL, key TEXT NOT NULL, actual DOUBLE NOT NULL, log_score DOUBLE, crps DOUBLE, pit DOUBLE
);
CREATE TABLE run_scores (
    run INTEGER NOT NULL, period TEXT NOT NULL, position INTEGER NOT NULL,
    model TEXT NOT NULL, horizon_months INTEGER NOT NULL, n INTEGER NOT NULL,
    rmsfe DOUBLE, log_score DOUBLE, crps DOUBLE, rel_rmsfe DOUBLE, rel_log_score DOUBLE, rel_crps DOUBLE,
    reference TEXT NOT NULL, mcs_p_value DOUBLE, coverage_68 DOUBLE, coverage_68_p_value DOUBLE,
    coverage_90 DOUBLE, coverage_90_p_value DOUBLE, pit_p_value DOUBLE, data_kind TEXT NOT NULL
);
CREATE TABLE run_tests (
    run INTEGER NOT NULL, period TEXT NOT NULL, position INTEGER NOT NULL,
    model TEXT NOT NULL, reference TEXT NOT NULL, horizon_months INTEGER NOT NULL, loss TEXT NOT NULL,
    statistic DOUBLE NOT NULL, p_value DOUBLE NOT NULL, n INTEGER NOT NULL, variance TEXT NOT NULL,
    data_kind TEXT NOT NULL
);
CREATE TABLE run_comparisons (
    run INTEGER NOT NULL, period TEXT NOT NULL, position INTEGER NOT NULL,
    model TEXT NOT NULL, benchmark TEXT NOT NULL, horizon_months INTEGER NOT NULL, n INTEGER NOT NULL,
    first_target TEXT NOT NULL, last_target TEXT NOT NULL, rmsfe DOUBLE NOT NULL, benchmark_rmsfe DOUBLE NOT NULL,
    statistic DOUBLE NOT NULL, p_value DOUBLE NOT NULL, data_kind TEXT NOT NULL
);

CREATE TABLE simulations (
    settings TEXT NOT NULL, dgp INTEGER NOT NULL, predictors INTEGER NOT NULL, correlation DOUBLE NOT NULL,
    replication INTEGER NOT NULL, model TEXT NOT NULL, restrictions INTEGER NOT NULL,
    sigma DOUBLE, squared_error DOUBLE, log_score DOUBLE, crps DOUBLE, tpr DOUBLE, fpr DOUBLE, mcc DOUBLE,
    variance DOUBLE, bias2 DOUBLE, mse DOUBLE, mse_active DOUBLE, mse_inactive DOUBLE
);

-- The public views.
CREATE VIEW latest_runs AS
    SELECT * FROM runs WHERE status = 'done' QUALIFY run = max(run) OVER (PARTITION BY study, kind);

CREATE VIEW run_forecasts AS
    SELECT study, model, target, horizon_months, fits.as_of, mean, sd, q05, q50, q95,
        coalesce(run_losses.actual, outcomes.actual) AS actual, q16, q84, p_negative, log_score, crps, pit,
        data_kind, predictors, training_rows, error, seconds, seed, code_version, data_digest, fits.settings,
        created_at, kind, run, position, key
    FROM runs JOIN run_fits USING (run) JOIN fits USING (key)
        LEFT JOIN outcomes USING (study, target) LEFT JOIN run_losses USING (run, key)
    WHERE status = 'done';

CREATE VIEW latest_forecasts AS
    SELECT * EXCLUDE (position) FROM run_forecasts SEMI JOIN latest_runs USING (run)
    ORDER BY study, kind, position, horizon_months, target;

CREATE VIEW forecasts AS SELECT * EXCLUDE (kind, error) FROM latest_forecasts WHERE kind = 'backtest' AND error IS NULL;

CREATE VIEW nowcasts AS
    SELECT * EXCLUDE (kind, error, log_score, crps, pit) FROM latest_forecasts WHERE kind = 'nowcast' AND error IS NULL;

CREATE VIEW nowcast_history AS
    SELECT * EXCLUDE (kind, error, log_score, crps, pit, position) FROM run_forecasts
    WHERE kind = 'nowcast' AND error IS NULL QUALIFY run = min(run) OVER (PARTITION BY study, key)
    ORDER BY study, run, position, target;

CREATE VIEW failures AS
    SELECT study, kind, model, target, horizon_months, as_of, error FROM latest_forecasts WHERE error IS NOT NULL;

CREATE VIEW diagnostics AS
    SELECT study, kind, model, target, horizon_months, as_of, unnest(entries, recursive := true)
    FROM (
        SELECT latest_forecasts.* EXCLUDE (key), from_json(diagnostics, '[{"name": "TEXT", "value": "DOUBLE"}]') AS entries
        FROM latest_forecasts JOIN fits USING (key) WHERE kind <> 'path'
    );

CREATE VIEW warnings AS
    SELECT study, kind, model, target, horizon_months, as_of, unnest(entries, recursive := true)
    FROM (
        SELECT latest_forecasts.* EXCLUDE (key),
            from_json(warnings, '[{"category": "TEXT", "series": "TEXT", "message": "TEXT"}]') AS entries
        FROM latest_forecasts JOIN fits USING (key) WHERE kind <> 'path'
    );

CREATE VIEW selection AS
    SELECT study, model, target, horizon_months, series, coalesce("group", '') AS "group", probability, selected,
        frequency, description, as_of, kind, data_kind
    FROM latest_forecasts JOIN fit_inclusion USING (key) LEFT JOIN study_series USING (study, series)
    WHERE kind <> 'path' ORDER BY study, kind, model, horizon_months, target, series;

-- The backtest's rows, and the nowcast's for a model, target and horizon that the backtest lacks.
CREATE VIEW inclusion AS
    SELECT * FROM selection WHERE probability IS NOT NULL
    QUALIFY kind = min(kind) OVER (PARTITION BY study, model, target, horizon_months)
    ORDER BY study, kind, model, horizon_months, target, series;

CREATE VIEW inclusion_by_group AS
    SELECT study, model, horizon_months, "group", frequency,
        sum(probability) / count(DISTINCT target) AS expected_series, avg(probability) AS mean_probability
    FROM inclusion WHERE kind = 'backtest' GROUP BY ALL ORDER BY ALL;

CREATE VIEW period_scores AS
    SELECT study, run_scores.* EXCLUDE (run, position) FROM latest_runs JOIN run_scores USING (run) ORDER BY study, position;
CREATE VIEW scores AS SELECT * EXCLUDE (period) FROM period_scores WHERE period = 'all';

CREATE VIEW period_tests AS
    SELECT study, run_tests.* EXCLUDE (run, position) FROM latest_runs JOIN run_tests USING (run) ORDER BY study, position;
CREATE VIEW tests AS SELECT * EXCLUDE (period) FROM period_tests WHERE period = 'all';

CREATE VIEW comparisons AS
    SELECT study, run_comparisons.* EXCLUDE (run, position) FROM latest_runs JOIN run_comparisons USING (run)
    ORDER BY study, position;

CREATE VIEW freshness AS
    SELECT study, source, count(DISTINCT series) AS series, min(last_date) AS oldest_edge, max(last_date) AS newest_edge,
        max(checked_on) AS checked_on, max(stale) AS stale
    FROM study_sources LEFT JOIN study_series USING (study, source) GROUP BY ALL ORDER BY ALL;
