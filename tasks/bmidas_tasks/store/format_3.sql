-- The figures that a nowcast reports, and warnings that are about its data and not about a fit.

-- Of an explained fit: JSON, its mean on each training period, by the period's last day in days since 1970.
ALTER TABLE fits ADD fitted TEXT;

-- `seasonal` is NULL unless bmidas adjusted the target. `target` is a year for an annual quantity.
CREATE TABLE run_reported (
    run INTEGER NOT NULL, position INTEGER NOT NULL, model TEXT NOT NULL, quantity TEXT NOT NULL, seasonal TEXT,
    target TEXT NOT NULL, mean DOUBLE, sd DOUBLE, q05 DOUBLE, q16 DOUBLE, q50 DOUBLE, q84 DOUBLE, q95 DOUBLE,
    p_negative DOUBLE, data_kind TEXT
);

CREATE TABLE run_warnings (run INTEGER NOT NULL, category TEXT NOT NULL, series TEXT, message TEXT NOT NULL);

-- A nowcast that reports nothing else has the target as it is fitted.
CREATE VIEW reported AS
    SELECT study, model, quantity, seasonal, target, as_of, mean, sd, q05, q16, q50, q84, q95, p_negative, data_kind, run
    FROM (
        SELECT study, as_of, run_reported.* FROM latest_runs JOIN run_reported USING (run)
        UNION ALL BY NAME
        SELECT study, as_of, run, position, model, 'target' AS quantity, target, mean, sd, q05, q16, q50, q84, q95,
            p_negative, data_kind
        FROM run_forecasts SEMI JOIN latest_runs USING (run) ANTI JOIN run_reported USING (run)
        WHERE kind = 'nowcast' AND error IS NULL
    ) ORDER BY study, position, target;

-- A run's own warnings have no model.
CREATE OR REPLACE VIEW warnings AS
    SELECT study, kind, model, target, horizon_months, as_of, unnest(entries, recursive := true), horizon
    FROM (
        SELECT latest_forecasts.* EXCLUDE (key),
            from_json(warnings, '[{"category": "TEXT", "series": "TEXT", "message": "TEXT"}]') AS entries
        FROM latest_forecasts JOIN fits USING (key) WHERE kind <> 'path'
    )
    UNION ALL BY NAME
    SELECT study, kind, as_of, category, series, message FROM latest_runs JOIN run_warnings USING (run);
